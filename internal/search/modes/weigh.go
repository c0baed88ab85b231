package modes

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// mostCounted is the most draws that are counted, which gives a weight to three digits.
	mostCounted = 100_000
	// mostFitted is the most draws from which the modes' shapes are learnt.
	mostFitted = 2000
)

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

// Weigh returns the modes that some draws are in, heaviest first. m may be nil for one mode.
func Weigh(m *Map, space *transform.Map, tables []draws.Table) []Mode {
	if m == nil {
		m = &Map{Count: 1}
	}
	var fitted, inParams []oracle.Point
	visit(tables, space, mostFitted, func(x []float64, logProb float64) {
		if m.Count > 1 {
			fitted = append(fitted, oracle.Point{Y: space.FromUser(x), LogP: logProb})
			inParams = append(inParams, oracle.Point{Y: x[:len(space.Free())], LogP: logProb})
		}
	})
	x := make([]float64, space.Dim())
	var heights []float64
	for _, p := range m.Points {
		heights = append(heights, p.LogP-space.ToUser(x, p.Y))
	}
	classify := m.classifier(heights, fitted)

	members := make([][]oracle.Point, m.Count)
	for i := 0; i < len(fitted) && space.Transformed(); i++ {
		mode := classify(fitted[i])
		members[mode] = append(members[mode], inParams[i])
	}
	same := unfold(members)

	all := make([]Mode, m.Count)
	for i, p := range m.Points {
		all[same[m.Labels[i]]].consider(space.User(p.Y), heights[i])
	}
	total := 0.0
	visit(tables, space, mostCounted, func(x []float64, logProb float64) {
		mode := &all[0]
		if m.Count > 1 {
			mode = &all[same[classify(oracle.Point{Y: space.FromUser(x), LogP: logProb})]]
		}
		mode.consider(x, logProb)
		mode.Weight++
		total++
	})
	all = slices.DeleteFunc(all, func(mode Mode) bool { return mode.Weight == 0 })
	for k := range all {
		all[k].Weight /= total
	}
	slices.SortStableFunc(all, func(a, b Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return all
}

// visit calls f with up to about so many evenly spaced draws.
func visit(tables []draws.Table, space *transform.Map, most int, f func(x []float64, logProb float64)) {
	for _, t := range tables {
		for i := 0; i < t.Rows(); i += 1 + t.Rows()*len(tables)/most {
			f(t.Row(i)[:space.Dim()], t.LogProb(i))
		}
	}
}
