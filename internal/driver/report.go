package driver

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/modes"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
)

// ratiosOf returns those of all the chains' fresh points under the frozen plan.
func ratiosOf(states []walkerState) (all verdict.Ratios) {
	for i := range states {
		all.Merge(states[i].Ratios)
	}
	return all
}

func evidenceOf(states []walkerState) *checkpoint.Evidence {
	all := ratiosOf(states)
	if log, mcse, trusted := all.Evidence(); trusted {
		return &checkpoint.Evidence{Log: checkpoint.Number(log), MCSE: checkpoint.Number(mcse)}
	}
	return nil
}

// evidenceShortfall returns how many times longer a run with priors must be for
// its evidence to be as precise as its draws, or 0 if it need not or cannot be.
func (r *run) evidenceShortfall() float64 {
	states := make([]walkerState, len(r.chains))
	for i, c := range r.chains {
		states[i] = c.walkerState
	}
	all := ratiosOf(states)
	_, mcse, trusted := all.Evidence()
	factor := mcse * mcse * r.Limits.ESS
	if !trusted {
		factor = max(factor, 1.5)
	}
	const leastEfficiency = 0.004
	if r.Priors == nil || !(factor > 1) || !(all.ESS() > leastEfficiency*float64(all.Count)) {
		return 0
	}
	return 1.1 * factor
}

// weighModes returns the modes of the draws, heaviest first.
func weighModes(m *modes.Map, space *transform.Map, tables []draws.Table) []checkpoint.Mode {
	if m == nil {
		m = &modes.Map{Count: 1}
	}
	all, d, total := make([]checkpoint.Mode, m.Count), space.Dim(), 0.0
	consider := func(k int, x []float64, logProb float64) {
		if all[k].X == nil || logProb > float64(all[k].LogProb) {
			all[k].X, all[k].LogProb = slices.Clone(x), checkpoint.Number(logProb)
		}
	}
	x := make([]float64, d)
	for i, p := range m.Anchors {
		consider(m.Labels[i], x, p.LogP-space.ToUser(x, p.Y))
	}
	for _, t := range tables {
		for i, step := 0, 1+t.Rows()*len(tables)/100_000; i < t.Rows(); i += step {
			row, k := t.Row(i), 0
			if m.Count > 1 {
				k = m.Of(space.FromUser(row))
			}
			all[k].Weight++
			total++
			consider(k, row[:d], row[t.Width-draws.ExtraCols+draws.ColLogProb])
		}
	}
	all = slices.DeleteFunc(all, func(mode checkpoint.Mode) bool { return mode.Weight == 0 })
	for k := range all {
		all[k].Weight /= checkpoint.Number(total)
	}
	slices.SortStableFunc(all, func(a, b checkpoint.Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return all
}
