package transport

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// extendRidge lets a row's derivatives be factorised when they are nearly collinear.
	extendRidge = 1e-8
	// collinearInflation inflates a column's sum of squares, so that one which repeats the
	// row's present columns does not show a large gain.
	collinearInflation = 1.01
	// shortlisted is how many of a row's candidates are set against all its present columns. That
	// takes far longer than to see which follow the residuals.
	shortlisted = 8
)

// extend adds terms and descends again, for as long as the variance of the log weights is
// large and some term would lower it. FitCurved chooses terms by the likelihood of the
// draws. This chooses them by the target's log density, which has no noise.
func (f *refiner) extend() {
	if f.blocks == nil { // The descent took no step, so there are no derivatives to go on.
		return
	}
	for round := range f.ExtendRounds {
		threshold := f.ExtendThreshold + f.ExtendThresholdRise*float64(round)
		if !(f.logWeightVar > threshold) {
			return
		}
		added := f.addBestTerms()
		if added == 0 || f.Stop() {
			return
		}
		f.descend()
	}
}

// addBestTerms gives each row its best new term for the mean and for the log scale, where
// those gain enough. It returns how many it added.
func (f *refiner) addBestTerms() (added int) {
	f.differentiate()
	n := len(f.logp)
	room := n/f.ExtendDrawsPerCoefficient - len(f.coefficients())
	minGain := max(f.ExtendMinGain, f.ExtendGainOverChance*f.logWeightVar/float64(n))
	for j := range f.Rows {
		if f.Stop() {
			break
		}
		if len(f.basisCache) > maxCachedColumns {
			clear(f.basisCache)
		}
		best, gains := f.bestTerms(j)
		for p, gain := range gains {
			if gain > minGain && added < room {
				f.Rows[j].add(best[p])
				added++
			}
		}
	}
	return added
}

// bestTerms returns row j's best new term for each predictor, and the fall in the variance
// of the log weights that a linear approximation predicts for it.
func (f *refiner) bestTerms(j int) (best [predictors]candidate, gains [predictors]float64) {
	block := f.blocks[j]
	if !block.factorise(extendRidge) {
		return best, gains
	}
	// A new term gets no credit for what the row's present terms could still explain.
	resid := slices.Clone(f.logWeights)
	addColumns(resid, -1, block.solve(f.logWeights), block.weighted)

	col := make([]float64, len(resid))
	for _, c := range f.shortlist(j, resid) {
		f.derivativeBy(col, j, c)
		_, explained := block.project(col)
		unexplained := collinearInflation*floats.Dot(col, col) - explained
		along := floats.Dot(col, resid)
		gain := along * along / (float64(len(resid)) * unexplained)
		if gain > gains[c.predictor] {
			best[c.predictor] = c
			gains[c.predictor] = gain
		}
	}
	return best, gains
}

// shortlist returns the candidates of row j whose derivatives are most correlated with some residuals.
func (f *refiner) shortlist(j int, resid []float64) []candidate {
	row := &f.Rows[j]
	all := slices.DeleteFunc(f.candidates(row), func(c candidate) bool {
		return c.Kind == Plain && c.predictor == inMean && len(row.Spread) == 0 // It repeats the linear part.
	})
	col := make([]float64, len(resid))
	explains := map[candidate]float64{}
	for _, c := range all {
		f.derivativeBy(col, j, c)
		along := floats.Dot(col, resid)
		explains[c] = along * along / (floats.Dot(col, col) + tiny)
	}
	slices.SortStableFunc(all, func(a, b candidate) int { return cmp.Compare(explains[b], explains[a]) })
	return all[:min(len(all), shortlisted)]
}

// derivativeBy sets col to the derivatives by the coefficient that a candidate would have in row j.
func (f *refiner) derivativeBy(col []float64, j int, c candidate) {
	through := byShift
	if c.predictor == inLogScale {
		through = byLogScale
	}
	f.derivative(col, coefficient{row: j, quantity: through, term: &c.Term})
}
