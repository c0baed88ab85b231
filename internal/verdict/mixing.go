package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
)

// Mixing returns the findings that the diagnostics of the given columns call for.
func (s *Sample) Mixing(columns []int, found []diag.Mixing, wantESS float64) []Finding {
	tables, limit := s.Chains, maxRhat(len(columns))
	var undefined, apart, few []int
	worst, worstRhat, leastESS := 0, 0.0, math.Inf(1)
	for i, m := range found {
		j, ess := columns[i], min(m.Bulk, m.Tail)
		if math.IsNaN(m.Rhat + ess) {
			undefined = append(undefined, j)
		}
		if m.Rhat >= limit {
			if apart = append(apart, j); m.Rhat > worstRhat {
				worst, worstRhat = j, m.Rhat
			}
		}
		if ess < wantESS {
			few, leastESS = append(few, j), min(leastESS, ess)
		}
	}
	findings := slices.Concat(about(Undefined, undefined, 0, 0), about(Rhat, apart, worstRhat, limit), about(LowESS, few, leastESS, wantESS))
	if slices.ContainsFunc(tables, func(t draws.Table) bool { return t.Rows() == 0 }) && len(undefined) == 0 {
		findings = append(findings, Finding{Kind: Empty, Chain: -1})
	}
	if worstRhat > 1.05 {
		findings = append(findings, s.strayChain(worst, worstRhat)...)
	}
	return findings
}

// strayChain finds the chain without which the others agree on column j.
func (s *Sample) strayChain(j int, rhat float64) []Finding {
	tables, a := s.Chains, draws.Analyser{Bounds: s.Bounds}
	x, chains := a.Column(tables, j)
	if chains < 3 || chains != len(tables) {
		return nil
	}
	n, mean, gaps := len(x)/chains, floats.Sum(x)/float64(len(x)), make([]float64, chains)
	for c := range gaps {
		gaps[c] = math.Abs(floats.Sum(x[c*n:(c+1)*n])/float64(n) - mean)
	}
	c := floats.MaxIdx(gaps)
	if !(a.Mixing(slices.Delete(x, c*n, (c+1)*n), chains-1).Rhat-1 < (rhat-1)/5) {
		return nil
	}
	return []Finding{{Kind: Stray, Params: []int{j}, Chain: c}}
}

// Shortfall returns about how many times longer the chains must be to reach
// wantESS, and which free parameter says so. If they are long enough it returns
// the diagnostics of all instead.
//
// It starts at parameter first, which should be the one that failed last time,
// so that a check which fails is nearly always cheap.
func (s *Sample) Shortfall(wantESS float64, first int) (factor float64, worst int, passed []diag.Mixing) {
	a := draws.Analyser{Bounds: s.Bounds}
	free := s.free()
	found := make([]diag.Mixing, len(free))
	for n := range free {
		i := (first + n) % len(free)
		m := a.Mixing(a.Column(s.Chains, free[i]))
		if found[i] = m; !(m.Rhat < maxRhat(len(free)) && min(m.Bulk, m.Tail) >= wantESS) {
			return max(1.1*wantESS/min(m.Bulk, m.Tail), (m.Rhat-1)/(maxRhat(len(free))-1)), i, nil
		}
	}
	return 1, first, found
}

// diagnose returns diagnostics of the given columns that are good enough to
// judge them by. Ranking all of a long run is slow, and needless for a column
// of which a thinned sample passes with room to spare.
func (s *Sample) diagnose(columns []int, wantESS float64) (found []diag.Mixing) {
	tables, whole, part := s.Chains, draws.Analyser{Bounds: s.Bounds}, draws.Analyser{Bounds: s.Bounds}
	var thinned []draws.Table
	if stride := int(float64(tables[0].Rows()) / max(1000, 25*wantESS/float64(len(tables)))); stride > 3 {
		for _, t := range tables {
			thinned = append(thinned, t.Every(stride))
		}
	}
	for _, j := range columns {
		m := part.Mixing(part.Column(thinned, j))
		if !(m.Rhat < 1.003 && min(m.Bulk, m.Tail) > 5*wantESS) {
			m = whole.Mixing(whole.Column(tables, j))
		}
		found = append(found, m)
	}
	return found
}
