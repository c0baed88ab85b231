package modes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// sameDistance is the most sds between the means of two parts of one mode. The halves of a
	// normal are 2.7 of their own sds apart, and two modes with a valley between them over 4.6.
	sameDistance = 3.5
	// comparedDraws is how many of a mode's higher draws are compared with another's.
	comparedDraws = 200
)

// unfold returns, for each mode of the cube, the first that is the same mode in the caller's
// parameters. A prior transform that sorts or reflects makes copies of a mode, and one with a seam
// cuts it up. members holds each mode's draws, in those parameters.
//
// It goes by the draws alone, since the likelihood may not be defined between them.
func unfold(members [][]oracle.Point) []int {
	same := make([]int, len(members))
	for b := range members {
		same[b] = b
		for a := range b {
			if same[a] == same[b] || !overlap(members[a], members[b]) {
				continue
			}
			kept, dropped := min(same[a], same[b]), max(same[a], same[b])
			for k := range same[:b+1] {
				if same[k] == dropped {
					same[k] = kept
				}
			}
		}
	}
	return same
}

// overlap reports whether two sets of draws are of one mode. Their means must be close, and their
// higher draws must mingle, as those of two rings about one centre do not.
func overlap(a, b []oracle.Point) bool {
	if len(a) == 0 || len(b) == 0 || len(a[0].Y) > mostNormalDim {
		return false
	}
	a, b = slices.SortedStableFunc(slices.Values(a), oracle.HighestFirst), slices.SortedStableFunc(slices.Values(b), oracle.HighestFirst)
	z := standardised(oracle.Positions(slices.Concat(a, b)))
	first, second := z[:len(a)], z[len(a):]
	if !(separation(first, second) < sameDistance) {
		return false
	}
	first, second = vec.Thin(first[:(len(a)+1)/2], comparedDraws), vec.Thin(second[:(len(b)+1)/2], comparedDraws)
	return reaches(first, second) && reaches(second, first)
}

// separation returns the Mahalanobis distance between the means of two sets, under the covariance within them.
func separation(a, b [][]float64) float64 {
	var means, offsets [][]float64
	for _, points := range [][][]float64{a, b} {
		mean, _ := moments(points)
		means = append(means, mean)
		for _, point := range points {
			offsets = append(offsets, floats.SubTo(make([]float64, len(mean)), point, mean))
		}
	}
	within := fitNormal(offsets)
	if within == nil {
		return math.Inf(1)
	}
	gap := floats.SubTo(means[0], means[0], means[1])
	return math.Sqrt(2 * max(0, within.LogProb(within.Mean(nil))-within.LogProb(gap)))
}

// reaches reports whether any of some points is as near to one of the others as to any of its own.
func reaches(own, others [][]float64) bool {
	return slices.ContainsFunc(own, func(point []float64) bool {
		toOwn := math.Inf(1)
		for _, neighbour := range own {
			if r := floats.Distance(point, neighbour, 2); r > 0 { // A chain that stays repeats its point.
				toOwn = min(toOwn, r)
			}
		}
		return slices.ContainsFunc(others, func(other []float64) bool { return floats.Distance(point, other, 2) <= toOwn })
	})
}
