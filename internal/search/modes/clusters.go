package modes

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// mostCuts is how often the draws are cut in two in succession, which gives up to eight clusters.
	mostCuts = 3
	// leastCluster is the fewest draws that make a cluster.
	leastCluster = 20
	// Draws are counted in bins, of which binsBetween span the way from one cluster's mean to the
	// other's. A gap has under gapShare of the fullest bin on each side, and is short by gapSDs of chance.
	binsBetween, gapShare, gapSDs = 4, 0.5, 3
	// powerSteps is enough to find a principal axis that stands out as two modes make it.
	powerSteps = 20
	// climbSteps is enough to get from a cluster's mean to about its peak.
	climbSteps = 2
)

// Peaks returns the known peaks, and one more for each cluster of some draws that has none.
//
// Among many parameters the draws cannot stand in for peaks. The middle of any two is so much higher
// in all other directions that it hides a valley.
func Peaks(o *oracle.Oracle, known, points []oracle.Point, periods transform.Periods) []oracle.Point {
	peaks := slices.Clone(known)
	all := clustersOf(points, periods)
	if len(all) == 1 {
		return peaks
	}
	for k, c := range all {
		level := stat.Mean(oracle.LogDensities(c.draws), nil)
		isItsPeak := func(p oracle.Point) bool { return p.LogP > level && nearestCluster(all, p) == k }
		if !slices.ContainsFunc(known, isItsPeak) {
			peaks = append(peaks, c.top(o))
		}
	}
	return peaks
}

// Covers reports whether every cluster of the draws has a labelled point. One has none if the chains
// came upon it only after the modes were told apart. m may be nil if they never were.
func (m *Map) Covers(space *transform.Map, tables []draws.Table) bool {
	if m == nil {
		return true
	}
	var points []oracle.Point
	visit(tables, space, mostFitted, func(x []float64, _ float64) { points = append(points, oracle.Point{Y: space.FromUser(x)}) })
	if len(points) < 2*leastCluster {
		return true
	}
	all := clustersOf(points, m.Terrain.Periods)
	covered := make([]bool, len(all))
	for _, p := range m.Points {
		covered[nearestCluster(all, p)] = true
	}
	return !slices.Contains(covered, false)
}

// cluster is some draws that a gap parts from the rest.
type cluster struct {
	draws   []oracle.Point
	mean    []float64
	terrain climb.Terrain // with their sds
}

func clustersOf(points []oracle.Point, periods transform.Periods) (all []cluster) {
	points = slices.Clone(points)
	for i := range points {
		points[i].Y = slices.Clone(points[i].Y)
		periods.Recentre(points[i].Y, points[0].Y)
	}
	for _, group := range divide(points, mostCuts) {
		mean, sd := moments(oracle.Positions(group))
		all = append(all, cluster{group, mean, climb.Terrain{Scale: sd, Periods: periods}})
	}
	return all
}

func nearestCluster(all []cluster, p oracle.Point) int {
	var distances []float64
	for _, c := range all {
		distances = append(distances, c.terrain.Distance(p.Y, c.mean))
	}
	return floats.MinIdx(distances)
}

// top climbs a few steps from the mean, or from the highest draw if the mean is off a curved ridge.
func (c cluster) top(o *oracle.Oracle) oracle.Point {
	best := slices.MinFunc(append(o.Points([][]float64{c.mean}), c.draws...), oracle.HighestFirst)
	steps := 0
	c.terrain.Up(o, best, climb.Ascent{Stop: func(at oracle.Point) bool {
		best = at
		steps++
		return steps >= climbSteps
	}})
	return best
}

// divide cuts points in two wherever they have a gap, along a coordinate or their principal axis.
func divide(points []oracle.Point, cuts int) [][]oracle.Point {
	if cuts == 0 {
		return [][]oracle.Point{points}
	}
	z := standardised(oracle.Positions(points))
	var along []float64
	var best split
	try := func(values []float64) {
		distinct := slices.Compact(slices.Sorted(slices.Values(values))) // A chain that stays makes no cluster.
		if s := twoMeans(distinct); s.share > best.share && s.isGap(distinct) {
			along, best = values, s
		}
	}
	for j := range z[0] {
		try(column(z, j))
	}
	try(principal(z))
	if along == nil {
		return [][]oracle.Point{points}
	}
	var below, above []oracle.Point
	for i, p := range points {
		if along[i] < best.cut {
			below = append(below, p)
		} else {
			above = append(above, p)
		}
	}
	return append(divide(below, cuts-1), divide(above, cuts-1)...)
}

// split is a cut of some values in two.
type split struct {
	cut   float64
	share float64 // of their variance that lies between the sides
	apart float64 // the distance between the sides' means
}

// twoMeans returns the split of some sorted values that has the greatest share.
func twoMeans(sorted []float64) (best split) {
	mean, variance := stat.PopMeanVariance(sorted, nil)
	n, deficit := len(sorted), 0.0
	for i, v := range sorted {
		pairs := float64(i * (n - i))
		if share := deficit * deficit / pairs / variance; min(i, n-i) >= leastCluster && share > best.share {
			best = split{cut: (sorted[i-1] + v) / 2, share: share, apart: deficit * float64(n) / pairs}
		}
		deficit += mean - v
	}
	return best
}

// isGap reports whether the sorted values are clearly sparser at the cut than somewhere on each side.
func (s split) isGap(sorted []float64) bool {
	half := s.apart / binsBetween / 2
	about := func(v float64) float64 {
		return float64(sort.SearchFloat64s(sorted, v+half) - sort.SearchFloat64s(sorted, v-half))
	}
	var below, above float64
	for _, v := range sorted {
		if v < s.cut {
			below = max(below, about(v))
		} else {
			above = max(above, about(v))
		}
	}
	lesser, atCut := min(below, above), about(s.cut)
	return atCut < gapShare*lesser && lesser-atCut > gapSDs*math.Sqrt(lesser+atCut)
}

// principal returns the place of each standardised point along their first principal axis.
func principal(z [][]float64) []float64 {
	axis, scores := slices.Clone(z[0]), make([]float64, len(z))
	for range powerSteps {
		floats.Scale(1/floats.Norm(axis, 2), axis)
		for i, point := range z {
			scores[i] = floats.Dot(point, axis)
		}
		clear(axis)
		for i, point := range z {
			floats.AddScaled(axis, scores[i], point)
		}
	}
	return scores
}

func column(points [][]float64, j int) []float64 {
	values := make([]float64, len(points))
	for i, point := range points {
		values[i] = point[j]
	}
	return values
}

// moments returns the mean and the sd of each coordinate. The sd of a constant is given as 1.
func moments(points [][]float64) (mean, sd []float64) {
	for j := range points[0] {
		m, s := stat.PopMeanStdDev(column(points, j), nil)
		if !(s > 0 && s < math.Inf(1)) {
			s = 1
		}
		mean, sd = append(mean, m), append(sd, s)
	}
	return mean, sd
}

func standardised(points [][]float64) (z [][]float64) {
	mean, sd := moments(points)
	for _, point := range points {
		offset := floats.SubTo(make([]float64, len(point)), point, mean)
		z = append(z, floats.DivTo(offset, offset, sd))
	}
	return z
}
