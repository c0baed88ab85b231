package adapt

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/climb"
)

// outlierGap, and one more for each dimension, is the gap in log mass that makes an outlier.
const outlierGap = 12

// outlierChains reports which chains are to be left out of the fit and brought in to the others, after
// an epoch whose draws have some fate. At least one is not.
func (s *State) outlierChains(o *oracle.Oracle, logs []*Log, fate Fate) []bool {
	if fate == Released { // Those draws stand, and R-hat will tell.
		return make([]bool, len(logs))
	}
	return s.outliers(o, logs)
}

// outliers reports which chains sat where there is no mass to speak of. Their best log density is far
// below the leading chain's mean, even after credit for the density being wider where they are.
//
// That width is measured. How far a chain ranged says little, since the steps may have been tuned for another place.
func (s *State) outliers(o *oracle.Oracle, logs []*Log) []bool {
	means := make([]float64, len(logs))
	for c, l := range logs {
		means[c] = stat.Mean(oracle.LogDensities(l.Draws), nil)
	}
	lead := floats.MaxIdx(means)
	floor := means[lead] - float64(outlierGap+s.Dim)
	terrain := climb.Terrain{Scale: s.Kernel.Proposal.Maps.Linear.Diag, Periods: s.Kernel.Proposal.Space.Periods, Regime: s.Regime}
	outlier := make([]bool, len(logs))
	for c, l := range logs {
		shortfall := floor - floats.Max(oracle.LogDensities(l.Draws))
		outlier[c] = shortfall > 0 && shortfall > terrain.LogVolume(o, l.last())-terrain.LogVolume(o, logs[lead].last())
	}
	return outlier
}

// leaders returns for each chain the one from whose position it should go on: itself, or a
// random other if it is an outlier. It returns nil if none is.
func leaders(outlier []bool, rng *rand.Rand) []int {
	if !slices.Contains(outlier, true) {
		return nil
	}
	from := make([]int, len(outlier))
	for c := range from {
		from[c] = c
		for outlier[from[c]] {
			from[c] = rng.IntN(len(outlier))
		}
	}
	return from
}
