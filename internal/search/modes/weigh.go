package modes

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

// mostCounted is the most draws that are counted, which gives a weight to three digits.
const mostCounted = 100_000

// Mode is the best point seen in a mode, in the caller's coordinates, and its share of the draws.
type Mode struct {
	X               []float64
	LogProb, Weight float64
}

func (m *Mode) consider(x []float64, logProb float64) {
	if m.X == nil || logProb > m.LogProb {
		m.X, m.LogProb = slices.Clone(x), logProb
	}
}

// Weigh returns the modes that some draws are in, heaviest first. m is nil for one mode.
func Weigh(m *Map, space *transform.Map, tables []draws.Table) []Mode {
	if m == nil {
		m = &Map{Count: 1}
	}
	all := make([]Mode, m.Count)
	x := make([]float64, space.Dim())
	for i, p := range m.Points {
		logJac := space.ToUser(x, p.Y)
		all[m.Labels[i]].consider(x, p.LogP-logJac)
	}
	total := 0.0
	for _, t := range tables {
		for i := 0; i < t.Rows(); i += 1 + t.Rows()*len(tables)/mostCounted {
			x, mode := t.Row(i)[:space.Dim()], &all[0]
			if m.Count > 1 {
				mode = &all[m.Of(space.FromUser(x))]
			}
			mode.consider(x, t.LogProb(i))
			mode.Weight++
			total++
		}
	}
	all = slices.DeleteFunc(all, func(mode Mode) bool { return mode.Weight == 0 })
	for k := range all {
		all[k].Weight /= total
	}
	slices.SortStableFunc(all, func(a, b Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return all
}
