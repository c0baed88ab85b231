package nursemu

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/amend"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/gp"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

const (
	// WarnEmulated is on every Result. It gives the error that was measured, and what was done to find other
	// modes. It does not keep a Result from being converged.
	WarnEmulated nurs.WarningKind = "emulated"
	// WarnInaccurate means that the emulator did not pass its test, or did not get as far as that.
	WarnInaccurate nurs.WarningKind = "inaccurate"

	// CheckEmulator is the test of the emulator on new calls among the draws.
	CheckEmulator nurs.CheckKind = "emulator"
	// CheckRidges is the look beyond the draws, along each slow parameter's ridge and into the heaviest tail.
	CheckRidges nurs.CheckKind = "ridges"
)

// conclude returns the Result of a fit that ended with this cause.
func (f *fit) conclude(cause error) (*nurs.Result, error) {
	cause = cmp.Or(f.failure, cause)
	var err error
	if cause != errBudget && cause != errStalled && cause != gp.ErrSingular {
		err = cause
	}
	if cause != nil && f.phase != "testing" {
		f.sampleRoughly()
		err = cmp.Or(err, f.failure, f.ctx.Err())
	}
	res := f.result
	if res == nil {
		res = f.noDraws()
	}
	// Climbs end all along a curved ridge, and so seem never to run out of new peaks.
	if cause == nil && len(f.search.peaks) > 1 && len(f.patches) == 1 && len(res.Modes) == 1 {
		f.search.finished = true
	}
	res = res.Amend(amend.Warning{Kind: string(WarnEmulated), Text: f.account()}).Amend(f.faults(res.Converged(), cause, err)...)
	res.Seed, res.Evals, res.Failures = f.seed, f.count, nurs.Failures{}
	if f.failures > 0 {
		res.Failures = nurs.Failures{Count: f.failures, Point: f.lastFailedAt, Cause: f.lastFailure.Error()}
	}
	f.addChecks(res, cause == nil)
	if res.Evidence != nil && res.Converged() {
		res.Evidence.MCSE = math.Hypot(res.Evidence.MCSE, math.Abs(f.trial.mean)+f.trial.rms/math.Sqrt(randomTests))
	} else {
		res.Evidence = nil
	}
	if f.printer != nil {
		f.phase = "done"
		f.printer.Finish(f.status(), time.Now())
	}
	return res, cmp.Or(err, replayDraws(res, f.opts.OnDraw))
}

// sampleRoughly replaces the result by draws from all that is known, if that can be done.
func (f *fit) sampleRoughly() {
	if f.failure != nil || f.ctx.Err() != nil || len(f.calls) == 0 {
		return
	}
	if f.search.peaks == nil {
		best := f.bestCall()
		if !vec.Finite(best.value) {
			return
		}
		f.search.peaks = []peak{{point: best, axes: f.firstAxes(best.y, vec.Indices(len(best.y)))}}
	}
	if f.patches == nil {
		f.addPatch(f.search.peaks[0])
	}
	f.patches = slices.DeleteFunc(f.patches, func(p *patch) bool { return p.fit(f.calls) != nil })
	if len(f.patches) == 0 {
		return
	}
	if res, err := f.sample(true); err == nil {
		f.result, f.trial = res, nil
	}
}

// noDraws returns an empty Result of the right shape, which is what Run gives if its context has ended.
func (f *fit) noDraws() *nurs.Result {
	ended, cancel := context.WithCancel(f.ctx)
	cancel()
	nowhere := func(context.Context, []float64, []float64) (float64, error) { return 0, context.Canceled }
	opts := f.innerOptions()
	res, _ := nurs.Run(ended, nurs.SimulatorFunc(nowhere), f.spec.Starts[0], opts)
	res.Warnings = nil
	return res
}

// addChecks replaces the checks that Run made of the emulator, where they say nothing of the simulator.
func (f *fit) addChecks(res *nurs.Result, finished bool) {
	status := func(complete bool) nurs.CheckStatus {
		if complete {
			return nurs.CheckComplete
		}
		return nurs.CheckCutShort
	}
	search := nurs.Check{Kind: nurs.CheckSearch, Status: nurs.CheckNotMade}
	if f.opts.SearchEvals >= 0 {
		search.Status = status(f.search.finished)
	}
	if f.opts.SearchEvals >= 0 && !f.onlyGlanced() {
		search.Draws = int64(f.search.draws)
		search.Rangeless = pick(f.spec.Names, slices.DeleteFunc(slices.Clone(f.varied), f.hasRange))
	}
	if len(search.Rangeless) == 0 {
		search.Rangeless = nil
	}
	res.Checks = slices.DeleteFunc(res.Checks, func(c nurs.Check) bool { return c.Kind == nurs.CheckSearch || c.Kind == nurs.CheckNoise })
	res.Checks = append(res.Checks, search,
		nurs.Check{Kind: CheckRidges, Status: status(finished)},
		nurs.Check{Kind: CheckEmulator, Status: status(f.trial != nil)})
}

// account says how the draws were made.
func (f *fit) account() string {
	var b strings.Builder
	fmt.Fprintf(&b, "The draws are from an emulator, after %d calls of the simulator", f.count)
	if f.inheritedCalls > 0 {
		fmt.Fprintf(&b, " and %d of earlier fits", f.inheritedCalls)
	}
	if t := f.trial; t != nil {
		fmt.Fprintf(&b, ". At %d new calls, the error in the log density had a root mean square of %.2g, and was at most %.2g. ", t.calls, t.rms, t.worst)
	} else {
		b.WriteString(". They were not tested on it. ")
	}
	switch s := f.search; {
	case f.opts.SearchEvals < 0:
		b.WriteString("Other modes were not searched for, since SearchEvals is negative.")
	case s.draws == 0:
		b.WriteString("The fit ended before it had searched for other modes.")
	case f.onlyGlanced():
		b.WriteString("Other modes were sought only by a short climb from one far start, which often misses one; Priors or SearchEvals would search the ranges.")
	case s.reused:
		fmt.Fprintf(&b, "Other modes were sought by an earlier fit, from %d draws from the ranges, and its peaks have not moved; SearchEvals would search again.", s.draws)
	default:
		fmt.Fprintf(&b, "Other modes were sought from %d draws from the ranges (climbs: %d).", s.draws, s.climbs)
	}
	return b.String()
}

// faults says why the fit is not converged, if it is not. sampled is whether the run on the emulator converged,
// and err is the cause if that is an error to the caller.
func (f *fit) faults(sampled bool, cause, err error) (warnings []amend.Warning) {
	block := func(kind nurs.WarningKind, text string) {
		warnings = append(warnings, amend.Warning{Kind: string(kind), Text: text, Blocks: true})
	}
	if f.failures > 0 {
		text := fmt.Sprintf("The simulator failed in %d of %d calls%s.", f.failures, f.count, f.lastFailureNote())
		warnings = append(warnings, amend.Warning{Kind: string(nurs.WarnNaN), Text: text})
	}
	switch {
	case err != nil:
		block(nurs.WarnInterrupted, fmt.Sprintf("The fit was stopped: %v.", err))
	case cause == errBudget:
		block(WarnInaccurate, fmt.Sprintf("The limit of %d calls was reached %s. Raise MaxEvals; with a Checkpoint, the fit goes on from here.", f.limit, f.obstacle()))
	case cause != nil:
		block(WarnInaccurate, fmt.Sprintf("The fit gave up, since %v, %s. Check that Predict is deterministic and reads no Fast parameter. "+
			"A better start, narrower bounds or smoother predictions may help, or else use nurs.Run.", cause, f.obstacle()))
	case !sampled:
		block(WarnInaccurate, "The emulator passed its test, but the run on it did not converge. MaxEvals has no bearing on that run.")
	}
	if cause == nil && f.opts.SearchEvals >= 0 && !f.search.finished {
		block(nurs.WarnRugged, "The search was still finding new peaks when it ended, so an important one may be missing. Narrow the priors, or raise SearchEvals.")
	}
	const percent = 100
	t := f.trial
	if t != nil && t.missed >= missedShare && sampled {
		block(nurs.WarnMissedMass, fmt.Sprintf("About %.0f%% of the mass lies beyond the draws, on a ridge along %s. Bound that parameter, or choose others that straighten the ridge.",
			percent*t.missed, f.nameOf(t.missedAlong)))
	}
	if t != nil && t.overtaken >= missedShare && sampled {
		block(nurs.WarnMissedMass, fmt.Sprintf("The ridge along %s could not be followed beyond the draws, so it may hold more mass. Bound that parameter, or use nurs.Run.",
			f.nameOf(t.overtakenAlong)))
	}
	if t != nil && t.failing >= failingShare {
		block(nurs.WarnNaNInMass, fmt.Sprintf("The simulator seems to fail at about %.0f%% of the draws. If those points are impossible, rule them out by Bounds or in LogDensity.",
			percent*t.failing))
	}
	if t != nil && t.passed() && t.outputError >= testError {
		block(WarnInaccurate, fmt.Sprintf("The output %s is emulated poorly: its error is %.2g times its standard deviation at the test's calls. "+
			"LogDensity does not read it, so it does no harm to the parameters. Have Predict give a smoother quantity, such as a log, or leave Outputs out and use Derive.",
			words.Name(f.opts.Outputs[t.worstOutput]), t.outputError))
	}
	return warnings
}

func (p *problem) nameOf(coordinate int) string {
	return words.Name(p.spec.Names[p.space.Free()[coordinate]])
}

func (s *simulator) lastFailureNote() string {
	if s.lastFailure == nil {
		return ""
	}
	return fmt.Sprintf(", last at %s: %v", words.Point(s.lastFailedAt, s.spec.Names), s.lastFailure)
}

// obstacle completes a sentence with what was left to do.
func (f *fit) obstacle() string {
	if f.lastTrial != nil && f.lastTrial.falseHole {
		return "while emulated predictions were out of range, and so ruled out good points; have Predict give quantities that have no limits, such as logs"
	}
	for _, p := range f.patches {
		if roughness := p.hyper.Roughness(); roughness > testError/2 {
			return fmt.Sprintf("while the predictions seemed rough, by %.2g of the noise; tighten the solver's tolerance, or print more digits", roughness)
		}
		if p.roundError > readyError && vec.Finite(p.roundError) {
			return fmt.Sprintf("while the error in the log density was about %.2g", p.roundError)
		}
		for _, w := range p.unconfirmed() {
			if w.stations != nil {
				return fmt.Sprintf("before the simulator had confirmed the end of a ridge along %s", f.nameOf(w.coordinate))
			}
		}
	}
	if t := f.lastTrial; t != nil {
		return fmt.Sprintf("after a test in which the error in the log density was about %.2g, and at most %.2g", t.rms, t.worst)
	}
	return "before the emulator could be tested"
}

// replayDraws gives the final draws to onDraw, if that is not nil.
func replayDraws(res *nurs.Result, onDraw func(nurs.Draw) error) error {
	if onDraw == nil {
		return nil
	}
	for c, chain := range res.Chains {
		for i, logProb := range res.LogProbs[c] {
			draw := nurs.Draw{Chain: c, Index: i, X: slices.Clone(chain.RawRowView(i)), LogProb: logProb}
			if res.Derived != nil {
				draw.Derived = slices.Clone(res.Derived[c].RawRowView(i))
			}
			var err error
			panicked := eval.Protect(func() { err = onDraw(draw) })
			if err := errors.Join(panicked, err); err != nil {
				return fmt.Errorf("nursemu: OnDraw: %w", err)
			}
		}
	}
	return nil
}
