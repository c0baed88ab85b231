package verdict

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
)

const (
	// usualRhat is the limit of Vehtari and others (2021). The greatest of many healthy
	// R-hats grows as the log of their number, so beyond manyParams the limit rises by
	// rhatPerLog for each factor of e. One that is stuck is far beyond it.
	usualRhat, manyParams, rhatPerLog = 1.01, 32, 0.003
	// From strayRhat a single chain may be to blame. It is, if the excess of R-hat over 1
	// falls by strayFactor without it.
	strayRhat, strayFactor = 1.05, 5
	// A long run is judged by a thinned sample of thinnedDraws for each effective draw that
	// is wanted, and at least leastThinned a chain, if that saves a factor of leastStride.
	// That sample must pass with room to spare: by clearRhat, and clearESS times over.
	thinnedDraws, leastThinned, leastStride = 25, 1000, 4
	clearRhat, clearESS                     = 1.003, 5
	// roughError is the relative error from which a standard deviation is worth more draws. A
	// normal's has a fifth of that at 1000 effective draws.
	roughError = 0.1
	// mostDilution is the multiple of the wanted ESS from which a rough standard deviation is let
	// stand. Under very heavy tails no number of draws would do.
	mostDilution = 3
)

// maxRhat returns the R-hat from which chains count as disagreeing, when it is taken of so
// many parameters.
func maxRhat(params int) float64 {
	return usualRhat + rhatPerLog*math.Log(max(1, float64(params)/manyParams))
}

// Mixing returns the findings that the diagnostics of the given columns call for.
func (s *Sample) Mixing(columns []int, found []diag.Mixing, wantESS float64) []Finding {
	limit := maxRhat(len(columns))
	var undefined, apart, few []int
	worst, worstRhat, leastESS := 0, 0.0, math.Inf(1)
	for i, m := range found {
		j, ess := columns[i], min(m.Bulk, m.Tail)
		if math.IsNaN(m.Rhat + ess) {
			undefined = append(undefined, j)
		}
		if m.Rhat >= limit {
			apart = append(apart, j)
		}
		if m.Rhat > worstRhat {
			worst, worstRhat = j, m.Rhat
		}
		if ess < wantESS {
			few = append(few, j)
			leastESS = min(leastESS, ess)
		}
	}
	findings := slices.Concat(about(Undefined, undefined, 0, 0), about(Rhat, apart, worstRhat, limit), about(LowESS, few, leastESS, wantESS))
	if slices.ContainsFunc(s.Chains, func(t draws.Table) bool { return t.Rows() == 0 }) && len(undefined) == 0 {
		findings = append(findings, Finding{Kind: Empty})
	}
	if worstRhat > strayRhat {
		findings = append(findings, s.strayChain(worst, worstRhat)...)
	}
	return findings
}

// roughSDs returns the free parameters whose standard deviations need more draws. found holds the
// diagnostics of all the free parameters, which must have passed.
//
// One long stay far out in a tail can inflate a variance by half. The bulk and tail ESS go by ranks,
// and so hardly notice. The ESS of the squared deviations does.
func (s *Sample) roughSDs(found []diag.Mixing, wantESS float64) (rough []int) {
	leastESS := math.Inf(1)
	for _, m := range found {
		leastESS = min(leastESS, m.Bulk, m.Tail)
	}
	if leastESS >= mostDilution*wantESS {
		return nil
	}
	a := draws.Analyser{Bounds: s.Bounds}
	for _, j := range s.free() {
		m := a.Moments(a.Column(s.Chains, j))
		if m.MCSESD > roughError*m.SD && m.ESSVariance < wantESS {
			rough = append(rough, j)
		}
	}
	return rough
}

// strayChain finds the chain without which the others agree on column j.
func (s *Sample) strayChain(j int, rhat float64) []Finding {
	a := draws.Analyser{Bounds: s.Bounds}
	x, chains := a.Column(s.Chains, j)
	if chains <= 2 || chains != len(s.Chains) {
		return nil
	}
	n, mean := len(x)/chains, stat.Mean(x, nil)
	gaps := make([]float64, chains)
	for c := range gaps {
		gaps[c] = math.Abs(stat.Mean(x[c*n:(c+1)*n], nil) - mean)
	}
	c := floats.MaxIdx(gaps)
	without := a.Mixing(slices.Delete(x, c*n, (c+1)*n), chains-1).Rhat
	if !(without-1 < (rhat-1)/strayFactor) {
		return nil
	}
	return []Finding{{Kind: Stray, Params: []int{j}, Chain: c}}
}

// diagnose returns diagnostics of the given columns that are good enough to judge them by.
// Ranking all of a long run is slow, and needless for a column of which a thinned sample passes.
func (s *Sample) diagnose(columns []int, wantESS float64) (found []diag.Mixing) {
	whole, part := draws.Analyser{Bounds: s.Bounds}, draws.Analyser{Bounds: s.Bounds}
	enough := max(leastThinned, thinnedDraws*wantESS/float64(len(s.Chains)))
	stride := int(float64(s.Chains[0].Rows()) / enough)
	var thinned []draws.Table
	for i := 0; i < len(s.Chains) && stride >= leastStride; i++ {
		thinned = append(thinned, s.Chains[i].Every(stride))
	}
	for _, j := range columns {
		m := part.Diagnose(thinned, j)
		mayHideValues := s.Bounds[j].ManyToOne() // Thinning can drop all the draws of a rare value.
		if mayHideValues || !(m.Rhat < clearRhat && min(m.Bulk, m.Tail) > clearESS*wantESS) {
			m = whole.Diagnose(s.Chains, j)
		}
		found = append(found, m)
	}
	return found
}
