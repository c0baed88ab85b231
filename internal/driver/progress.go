package driver

import (
	"fmt"
	"math"
	"time"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/progress"
)

var phaseNames = [...]string{starting: "warm-up", searching: "search", scouting: "warm-up", adapting: "warm-up", checking: "warm-up", trying: "trial", sampling: "sampling"}

// every calls f at intervals until done is closed.
func every(interval time.Duration, done <-chan struct{}, f func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			f()
		case <-done:
			return
		}
	}
}

// reporter watches a run from its own goroutine, so that it can report on a
// density that never returns.
type reporter struct {
	*run
	status progress.Status

	began      time.Time
	firstEvals int64
	evalsAt    time.Time   // when the count last rose
	moves      []int64     // of each chain
	movedAt    []time.Time // when each was last seen to get on, or to be idle

	analyser  draws.Analyser
	nextCheck time.Time
	checked   int64 // draws at the last check
}

// keepReporting writes progress until done is closed.
func (r *run) keepReporting(done <-chan struct{}) {
	if r.Progress == nil {
		return
	}
	printer := progress.NewPrinter(r.Progress)
	p := &reporter{run: r, moves: make([]int64, len(r.chains)), movedAt: make([]time.Time, len(r.chains))}
	p.analyser.Bounds = r.Model.Ranges()
	p.status.ESS, p.status.Rhat = math.NaN(), math.NaN()
	report := func() { printer.Print(p.look(), time.Now()) }
	report()
	every(250*time.Millisecond, done, report)

	p.nextCheck = time.Time{}
	last := p.look()
	if last.Phase, last.Left, last.Stall = "stopped", 0, ""; r.record.Finished {
		last.Phase = "done"
	}
	printer.Finish(last, time.Now())
}

// look brings the status up to date.
func (p *reporter) look() progress.Status {
	p.mu.Lock()
	p.tick()
	now, s := time.Now(), &p.status
	evals, at, spent := p.team.Totals().Evals, p.Phase, time.Duration(p.record.Nanos[1])
	var kept int64
	slowest, waited := -1, time.Duration(0)
	for i, c := range p.chains {
		c.mu.Lock()
		if c.Moves != p.moves[i] || !c.busy.Load() || p.began.IsZero() {
			p.moves[i], p.movedAt[i] = c.Moves, now
		}
		kept += c.trace.Count()
		c.mu.Unlock()
		if wait := now.Sub(p.movedAt[i]); wait > waited {
			slowest, waited = i, wait
		}
	}
	tables := p.tables()
	if at == trying {
		tables = p.held()
	}
	p.mu.Unlock()

	if p.began.IsZero() {
		p.began, p.evalsAt, p.firstEvals = now, now, evals
	}
	if evals != s.Evals {
		p.evalsAt = now
	}
	s.Phase, s.Evals, s.Rate = phaseNames[at], evals, float64(evals-p.firstEvals)/now.Sub(p.began).Seconds()

	// A stall is a wait far beyond what the dearest move takes.
	each := p.evalsAt.Sub(p.began) * time.Duration(max(1, p.Workers)) / time.Duration(max(1, evals-p.firstEvals))
	patience := max(time.Second, 30*each)
	if s.Stall = ""; waited > patience {
		s.Stall = fmt.Sprintf("chain %d stalled for %v", slowest, waited.Round(time.Second))
	} else if wait := now.Sub(p.evalsAt); wait > patience {
		s.Stall = fmt.Sprintf("stalled for %v", wait.Round(time.Second))
	}

	if at >= trying {
		if at == trying {
			kept = int64(tables[0].Rows() * len(tables))
		}
		p.check(tables, kept)
	}
	if at != sampling {
		kept = 0 // A trial may yet fail.
	}
	s.Left = p.timeLeft(kept, spent)
	return *s
}

// check refreshes the diagnostics, as often as keeps them to 2% of the time.
func (p *reporter) check(tables []draws.Table, kept int64) {
	start := time.Now()
	if start.Before(p.nextCheck) || kept == p.checked {
		return
	}
	ess, rhat := math.Inf(1), 0.0
	for _, j := range p.space.Free() {
		m := p.analyser.Mixing(p.analyser.Column(tables, j))
		ess, rhat = min(ess, m.Bulk, m.Tail), max(rhat, m.Rhat)
	}
	p.status.ESS, p.status.Rhat, p.checked = ess, rhat, kept
	p.nextCheck = start.Add(50 * time.Since(start))
}

// timeLeft estimates the time to the nearest limit, or returns -1.
func (p *reporter) timeLeft(kept int64, sampling time.Duration) time.Duration {
	left := math.Inf(1)
	consider := func(seconds float64) {
		if seconds < left { // Never NaN.
			left = max(0, seconds)
		}
	}
	if p.Limits.Capped {
		consider(float64(p.Limits.Evals-p.status.Evals) / p.status.Rate)
	}
	if deadline, ok := p.ctx.Deadline(); ok {
		consider(time.Until(deadline).Seconds())
	}
	if kept > 0 {
		perDraw := sampling.Seconds() / float64(kept)
		consider(perDraw * (float64(p.Limits.Draws)*float64(len(p.chains)) - float64(kept)))
		if p.Limits.ESS > 0 {
			consider(perDraw * (float64(p.checked)*p.Limits.ESS/p.status.ESS - float64(kept)))
		}
	}
	if left > 1e9 {
		return -1
	}
	return time.Duration(left * float64(time.Second))
}
