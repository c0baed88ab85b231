package adapt

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/climb"
)

const (
	// outlierGap, and one more for each dimension, is the gap in log mass that makes an outlier.
	outlierGap = 12
	// frozenWidth is a chain's range, over a typical chain's, below which it has as good as not moved.
	// A chain that is making its way through a funnel's neck ranges further than that.
	frozenWidth = 1e-3
)

// extent is the least and the greatest draw of each coordinate, in one chain.
type extent struct{ lo, hi []float64 }

func extentOf(l *Log) extent {
	e := extent{slices.Clone(l.Draws[0].Y), slices.Clone(l.Draws[0].Y)}
	for _, p := range l.Draws {
		for j, v := range p.Y {
			e.lo[j], e.hi[j] = min(e.lo[j], v), max(e.hi[j], v)
		}
	}
	return e
}

// outlierChains reports which chains are to be left out of the fit and brought in to the others, after
// an epoch whose draws have some fate. At least one is not.
func (s *State) outlierChains(o *oracle.Oracle, logs []*Log, fate Fate) []bool {
	if fate == Released { // Those draws stand, and R-hat will tell.
		return make([]bool, len(logs))
	}
	// A chain that cannot move may be the only sign of a narrow mode that nothing else weighs, or of a
	// place with too much noise. It is then left where it is, for R-hat to report.
	onlyChainsWeigh := s.Basins > 1 && !s.Weighs()
	if fate == WarmingUp && !onlyChainsWeigh && !s.Noisy() {
		return s.frozenOrOutliers(o, logs)
	}
	return s.outliers(o, logs)
}

// frozenOrOutliers marks the frozen chains, and then the outliers among the rest. A frozen chain's high
// density must not be what the rest are measured against.
func (s *State) frozenOrOutliers(o *oracle.Oracle, logs []*Log) []bool {
	marked := frozen(logs)
	var chains []int
	var moving []*Log
	for c, l := range logs {
		if !marked[c] {
			chains, moving = append(chains, c), append(moving, l)
		}
	}
	if moving == nil {
		return s.outliers(o, logs)
	}
	for i, isOutlier := range s.outliers(o, moving) {
		marked[chains[i]] = isOutlier
	}
	return marked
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

// frozen reports which chains have hardly moved in most coordinates, while others have. Such a chain is
// far down a neck, where the density is high and there is no volume. Its draws would ruin the fit for all.
func frozen(logs []*Log) []bool {
	var extents []extent
	for _, l := range logs {
		extents = append(extents, extentOf(l))
	}
	d := len(extents[0].lo)
	narrow := make([]int, len(logs))
	for j := range d {
		var widths []float64
		for _, e := range extents {
			widths = append(widths, e.hi[j]-e.lo[j])
		}
		typical := slices.Sorted(slices.Values(widths))[len(widths)/2]
		for c, width := range widths {
			if width < frozenWidth*typical {
				narrow[c]++
			}
		}
	}
	marked := make([]bool, len(logs))
	for c, count := range narrow {
		marked[c] = count > d/2
	}
	return marked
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
