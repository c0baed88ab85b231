package nurs

import (
	"math"

	"github.com/nurs/nurs/internal/diag"
)

// planSampling sets the length of the next round of sampling, and reports false
// if the run is over. Rounds end with all chains of one length, and are short
// enough that even their dearest outcome fits the budget.
func (r *run) planSampling() bool {
	per, chains := r.movesPerDraw(), int64(len(r.chains))
	have := (r.Until - r.From) / per
	if have >= r.limits.draws {
		return false
	}
	const longest = 1 << 24 // moves a chain in one round
	want := min(r.limits.draws, have+max(1, longest/per))
	if r.limits.ess > 0 {
		more, done := r.moreNeeded(have)
		if done {
			return false
		}
		want = min(want, have+more)
	}
	draws := r.Tuner.Plan.Afford(r.Until, (want-have)*per, (r.limits.evals-r.spent())/chains) / per
	r.Until += draws * per
	return draws > 0
}

// trimRound shortens a resumed round of sampling if the limits are now lower. It
// cannot go below the chain that is furthest on.
func (r *run) trimRound() {
	per, least, most := r.movesPerDraw(), r.Until, r.From
	for _, c := range r.chains {
		least, most = min(least, c.Moves), max(most, c.Moves)
	}
	left, until := r.limits.evals-r.spent(), least
	for ; until < r.Until && ((until-r.From)/per < r.limits.draws); until++ {
		for _, c := range r.chains {
			if c.Moves <= until {
				left -= int64(r.Tuner.Plan.Moves[r.Tuner.Plan.At(until)].MostEvals())
			}
		}
		if left < 0 {
			break
		}
	}
	r.Until = r.From + max((until-r.From)/per, (most-r.From+per-1)/per)*per
}

// moreNeeded estimates the further draws a chain that MinESS needs, and reports
// whether it is reached or plainly never will be.
//
// The parameter that failed last time is checked first, so that a check which
// fails is nearly always cheap.
func (r *run) moreNeeded(have int64) (more int64, done bool) {
	if have == 0 {
		// Chains of under 50 draws have no R-hat worth the name.
		guess := 1.15 * r.limits.ess * max(1, r.Tuner.Tau/float64(r.movesPerDraw())) / float64(len(r.chains))
		return int64(min(max(guess, 50), 1e9)), false
	}
	tables, free := r.tables(), r.space.Free()
	if len(r.Model.faults(tables)) > 0 {
		return 0, true
	}
	var a analyser
	found := make([]diag.Mixing, len(free))
	for n := range free {
		i := (r.Worst + n) % len(free)
		m := a.Mixing(a.column(tables, free[i]))
		if found[i] = m; m.Rhat < maxRhat && min(m.Bulk, m.Tail) >= r.limits.ess {
			continue
		}
		r.Worst = i
		factor := max(1.1*r.limits.ess/min(m.Bulk, m.Tail), (m.Rhat-1)/(maxRhat-1))
		if !(factor < 2) {
			factor = 2
		}
		return int64(math.Ceil(float64(have) * max(0.15, factor-1))), false
	}
	r.mixing = found
	return 0, true
}

// tables returns the draws of each chain. If they are thinned, all
// are thinned alike.
func (r *run) tables() []table {
	var all []table
	var strides []int64
	var widest int64
	for _, c := range r.chains {
		c.mu.Lock()
		all, strides, widest = append(all, c.trace.table), append(strides, c.trace.stride), max(widest, c.trace.stride)
		c.mu.Unlock()
	}
	for i, stride := range strides {
		if stride < widest {
			all[i] = all[i].every(int(widest / stride))
		}
	}
	return all
}
