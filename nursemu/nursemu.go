// Package nursemu fits a simulator that can be called hundreds of times, and not tens of thousands.
//
// It emulates the simulator's predictions with a Gaussian process, and gives the emulated posterior to
// [nurs.Run]. The likelihood and the priors stay exact. The draws are approximate, and their error is measured
// on the simulator itself. This is the library's own method, and no part of the paper.
package nursemu

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/progress"
)

const (
	// defaultCalls is the limit without MaxEvals. An emulator that is not accurate by then seldom becomes so.
	defaultCalls = 3000
	// mostSamples is how many samples may pass the test, and yet be unsound, before the fit gives up.
	mostSamples = 2
)

// Model is a log density in two parts: an expensive simulator, and a cheap comparison of its predictions with the data.
type Model struct {
	// Predict sets every prediction for the parameters x. It must be deterministic, and its predictions should vary
	// smoothly with x. It may overwrite x, must keep neither slice, and must be safe for concurrent use if
	// Workers is above 1.
	//
	// An error, or a prediction that is not finite, is a failed call. The fit goes on without it, but does not
	// converge if calls fail where the mass is. A failure at the start or a panic ends the fit. So does a run
	// of errors, if a call that had worked now fails too.
	Predict func(ctx context.Context, x, predictions []float64) error
	// Predictions is their number, from 1 to 10,000.
	Predictions int
	// LogDensity returns the log density at x given the predictions there, or the log likelihood if there are
	// Priors. It is called some hundred thousand times, from one goroutine, with scratch copies. Most of the
	// predictions are emulated, and may be out of range: it should then return -Inf or NaN.
	LogDensity func(x, predictions []float64) float64
	// Fast lists the indices of up to 30 parameters that Predict does not read, such as the scale of the noise.
	// They cost no calls. Up to 30 others may be free.
	Fast []int
}

// Run samples the posterior of m, from a rough start or from priors. opts may be nil.
//
// It climbs to the peaks, calls the simulator about each until an emulator is accurate there, samples the emulated
// density, and tests the draws on the simulator. [nurs.Result.Converged] takes all of these:
//   - The run on the emulated density converged.
//   - At 30 new calls among the draws, the log density's error has a root mean square below 0.1, and is nowhere over 1.
//   - The simulator confirms that the density falls off beyond the draws, both ways along each slow parameter's
//     ridge, and in the direction in which it falls least.
//
// The Result always has a warning that says it is emulated, what error was measured, and what was done to find other
// modes. If it is not converged, it has the best draws so far and a warning that says why.
//
// Options are as for [nurs.Run], but for these:
//   - MaxEvals, SearchEvals and Result.Evals count calls of Predict. A MaxEvals of 0 means 3000.
//   - The ranges are searched for other modes with Priors or SearchEvals. Otherwise there is one short climb from
//     afar, and a search only if that finds another peak. That often misses a second mode; a SearchEvals of 1 asks
//     for the whole search.
//   - Outputs names all the predictions, or none. Their values at the draws are emulated. One that LogDensity does
//     not read is tested too, and its error must be below a tenth of its standard deviation.
//   - Checkpoint keeps every call. A stopped fit goes on from it, and a fit with another likelihood, data or priors
//     reuses it. Two calls are repeated first, and a simulator that has changed is refused.
//   - OnDraw gets the draws once the fit has ended.
//   - PriorTransform, From, DiscardDraws, BatchSize, and bounds that are Integers, Periodic or a Simplex are refused.
//
// Errors are as for [nurs.Run]. If ctx ends before anything was sampled, the Result has no draws.
func Run(ctx context.Context, m *Model, initial []float64, opts *nurs.Options) (*nurs.Result, error) {
	if ctx == nil {
		return nil, invalid("ctx", "it is nil")
	}
	opts = cmp.Or(opts, new(nurs.Options))
	p, err := newProblem(ctx, m, initial, opts)
	if err != nil {
		return nil, err
	}
	stored, err := openArchive(opts.Checkpoint, opts.Seed, p)
	if err != nil {
		return nil, err
	}
	defer stored.log.Close()

	f := newFit(p, stored, opts)
	f.count, err = f.verify()
	if errors.Is(err, nurs.ErrCheckpoint) {
		return nil, err
	}
	if err != nil {
		return f.conclude(err)
	}
	repeated := f.count
	err = f.run()
	if err == errDiverged {
		// The likelihood or an option has changed, so this is a new fit, which inherits the log's calls.
		stored.startAfresh()
		f = newFit(p, stored, opts)
		f.count = repeated
		err = f.run()
	}
	if errors.Is(err, nurs.ErrBadStart) {
		return nil, err
	}
	return f.conclude(err)
}

// fit is the state of one Run.
type fit struct {
	*simulator
	opts *nurs.Options
	rng  *rand.Rand

	search  search
	patches []*patch
	// result is the latest sample, and trial is its test, if that was made.
	result    *nurs.Result
	trial     *trial
	lastTrial *trial // of this sample or an earlier one

	phase   string
	printer *progress.Printer // nil without Progress
	began   time.Time
}

func newFit(p *problem, stored *archive, opts *nurs.Options) *fit {
	f := &fit{opts: opts, rng: rand.New(rand.NewPCG(stored.seed, stored.stream())), phase: "climbing", began: time.Now()}
	f.search.highest = math.Inf(-1)
	f.simulator = &simulator{
		problem: p, archive: stored,
		workers: opts.Workers, limit: cmp.Or(opts.MaxEvals, defaultCalls), report: f.showProgress,
	}
	if opts.Progress != nil {
		f.printer = progress.NewPrinter(opts.Progress)
	}
	return f
}

// run is the method. It returns nil once there is a tested sample that more calls would not improve.
func (f *fit) run() error {
	if err := f.mark(); err != nil {
		return err
	}
	f.inherit()
	if err := f.findPeaks(); err != nil {
		return err
	}
	for {
		if err := f.learnAndTest(); err != errMorePeaks {
			return err
		}
		if err := f.findMorePeaks(); err != nil {
			return err
		}
	}
}

// learnAndTest emulates the simulator about each peak, and goes on learning until a sample passes its test.
func (f *fit) learnAndTest() error {
	for _, top := range f.search.peaks {
		if owner, reach := f.owner(f.variedAt(top.y)); owner != nil && reach < 1 {
			continue
		}
		if f.patches != nil && f.onlyGlanced() {
			return errMorePeaks
		}
		if err := f.learn(f.addPatch(top)); err != nil {
			return err
		}
	}
	for samples := 0; ; {
		if err := f.sampleAndTest(); err != nil {
			return err
		}
		if f.trial.passed() {
			samples++
			converged := f.result.Converged()
			tooFewDraws := !converged && f.opts.Draws > 0
			if converged && f.trial.sound() || tooFewDraws || samples == mostSamples {
				return nil
			}
		}
		for _, p := range f.patches {
			p.roundError = math.Inf(1) // So there is at least one round.
			if err := f.learn(p); err != nil {
				return err
			}
		}
	}
}

func (f *fit) sampleAndTest() error {
	f.phase = "sampling"
	f.showProgress()
	res, err := f.sample(false)
	if err != nil {
		f.result = cmp.Or(f.result, res)
		return cmp.Or(f.failure, err)
	}
	f.result, f.trial, f.phase = res, nil, "testing"
	f.trial, err = f.test(res)
	f.lastTrial = cmp.Or(f.trial, f.lastTrial)
	return cmp.Or(err, f.failure)
}

func (f *fit) status() progress.Status {
	elapsed := time.Since(f.began)
	return progress.Status{
		Phase: f.phase, Evals: f.count, Rate: float64(f.count) / elapsed.Seconds(),
		ESS: math.NaN(), Rhat: math.NaN(), Elapsed: elapsed, Left: -1,
	}
}

func (f *fit) showProgress() {
	if f.printer != nil {
		f.printer.Print(f.status(), time.Now())
	}
}
