package driver

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/progress"
	"github.com/nurs/nurs/internal/transform"
)

const (
	reportEvery = 250 * time.Millisecond
	// The diagnostics are refreshed so seldom that they take one part in checkingOneIn of the time.
	checkingOneIn = 50
	// longestEstimate, in seconds, is as good as unknown.
	longestEstimate = 1e9
)

// reporter watches a run from its own goroutine, so that it can report on a density that
// never returns.
type reporter struct {
	ctx     context.Context
	run     *run
	printer *progress.Printer
	status  progress.Status
	stalls  *progress.Stalls

	began      time.Time
	firstEvals int64
	// fate is that of the last look, and keptSince when the run began to keep its draws. It
	// had keptBefore of them by then.
	fate       adapt.Fate
	keptSince  time.Time
	keptBefore int64

	nextCheck time.Time
	checked   int64 // the draws that there were at the last check
}

func newReporter(ctx context.Context, r *run, w io.Writer) *reporter {
	now := time.Now()
	evals := r.chains.Team.Totals().Evals
	return &reporter{
		ctx: ctx, run: r, printer: progress.NewPrinter(w), began: now, firstEvals: evals,
		status: progress.Status{ESS: math.NaN(), Rhat: math.NaN()},
		stalls: progress.NewStalls(now, evals, r.learner.Chains, r.chains.Team.Size()),
	}
}

// keepReporting writes progress until done is closed.
func (p *reporter) keepReporting(done <-chan struct{}) {
	report := func() { p.printer.Print(p.look(), time.Now()) }
	report()
	every(reportEvery, done, report)
	p.printer.Finish(p.last(), time.Now())
}

// look brings the status up to date.
func (p *reporter) look() progress.Status {
	r, s, now := p.run, &p.status, time.Now()
	r.mu.Lock()
	at := r.place
	r.mu.Unlock()
	activity := r.chains.Activity()

	s.Phase = [...]string{adapt.WarmingUp: "warm-up", adapt.Holding: "sampling", adapt.Released: "sampling"}[at.Fate]
	if at.Phase == searching {
		s.Phase = "search"
	}
	s.Evals = r.chains.Team.Totals().Evals
	s.Elapsed = now.Sub(p.began)
	s.Rate = float64(s.Evals-p.firstEvals) / s.Elapsed.Seconds()
	s.Stall = p.stall(now, activity)
	s.Cause = progress.Cause(p.ctx)

	kept := r.chains.Available()
	if at.Fate == adapt.WarmingUp || p.fate == adapt.WarmingUp {
		p.keptSince, p.keptBefore = now, kept
	}
	p.fate = at.Fate
	if at.Fate == adapt.WarmingUp {
		s.ESS, s.Rhat = math.NaN(), math.NaN()
	} else {
		p.check(kept)
	}
	s.Left = p.timeLeft(now, kept)
	return *s
}

// last returns the status of a run that has ended.
func (p *reporter) last() progress.Status {
	p.nextCheck, p.checked = time.Time{}, 0
	s := p.look()
	s.Phase, s.Left, s.Stall = "stopped", 0, ""
	p.run.mu.Lock()
	defer p.run.mu.Unlock()
	if p.run.recorder.record.Finished {
		s.Phase = "done"
	}
	return s
}

func (p *reporter) stall(now time.Time, activity []chains.Activity) string {
	waiting := p.run.source.Waiting() || slices.ContainsFunc(activity, func(a chains.Activity) bool { return a.Busy })
	p.stalls.Evaluations(now, p.status.Evals, waiting)
	for c, a := range activity {
		p.stalls.Chain(now, c, a.Moves, a.Busy)
	}
	chain, wait := p.stalls.Worst(now)
	switch {
	case wait == 0:
		return ""
	case chain < 0:
		return fmt.Sprintf("stalled for %v", wait.Round(time.Second))
	}
	return fmt.Sprintf("chain %d stalled for %v", chain, wait.Round(time.Second))
}

// check refreshes the diagnostics.
func (p *reporter) check(kept int64) {
	start := time.Now()
	if start.Before(p.nextCheck) || kept == p.checked {
		return
	}
	tables := p.run.chains.Tables()
	if p.fate == adapt.Holding {
		tables = p.run.chains.Held()
	}
	a := draws.Analyser{Bounds: p.run.cfg.Model.Ranges()}
	ess, rhat := math.Inf(1), 0.0
	for _, j := range transform.Varying(a.Bounds) {
		m := a.Diagnose(tables, j)
		ess, rhat = min(ess, m.Bulk, m.Tail), max(rhat, m.Rhat)
	}
	p.status.ESS, p.status.Rhat, p.checked = ess, rhat, kept
	p.nextCheck = start.Add(checkingOneIn * time.Since(start))
}

// timeLeft estimates the time to the nearest limit, or returns -1. A deadline only shortens an
// estimate, since most runs end long before theirs.
func (p *reporter) timeLeft(now time.Time, kept int64) time.Duration {
	limits, thin := p.run.cfg.Limits, float64(p.run.cfg.Output.Thin)
	left := math.Inf(1)
	consider := func(seconds float64) {
		if seconds < left { // Never NaN.
			left = max(0, seconds)
		}
	}
	perDraw := now.Sub(p.keptSince).Seconds() / float64(kept-p.keptBefore)
	if limits.ESS > 0 {
		consider(perDraw * (float64(p.checked)*limits.ESS/p.status.ESS - float64(kept)))
	}
	if limits.Counted && perDraw > 0 {
		consider(perDraw * (float64(limits.Draws)*thin - float64(kept)))
	}
	if limits.Capped && (left < longestEstimate || limits.ESS == 0 && !limits.Counted) {
		consider(float64(limits.Evals-p.status.Evals) / p.status.Rate)
	}
	if left > longestEstimate {
		return -1
	}
	if deadline, ok := p.ctx.Deadline(); ok {
		consider(deadline.Sub(now).Seconds())
	}
	return time.Duration(left * float64(time.Second))
}
