package nursemu

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	// A region reaches regionMargin times as far as its farthest good call, so it can grow by that factor in a round.
	regionMargin = 1.5
	// It also reaches normalMargin standard deviations beyond where a normal's mass lies.
	normalMargin = 3
	// It is never thinner than this share of its parameters' spreads, so that a thin ridge has room to bend.
	thinnest = 0.2
)

// A region is the ellipsoid of slow parameters in which an emulator is used. Beyond it the emulated
// density is zero, since an emulator invents mass where it extrapolates.
type region struct {
	centre, sds []float64
	whiten      *mat.Dense // takes the region, once centred, to the unit ball
	gap         []float64  // scratch
}

// newRegion returns the region that has the shape of the good calls and the guides together, and holds the good calls.
func newRegion(good, guides [][]float64) *region {
	points := rows(append(guides[:len(guides):len(guides)], good...))
	n, k := points.Dims()
	r := &region{centre: make([]float64, k), sds: make([]float64, k), gap: make([]float64, k), whiten: new(mat.Dense)}
	for j := range k {
		r.centre[j], r.sds[j] = stat.MeanStdDev(mat.Col(nil, j, points), nil)
		r.sds[j] = max(r.sds[j], rounding*math.Abs(r.centre[j]), math.SmallestNonzeroFloat32)
	}
	points.Apply(func(_, j int, v float64) float64 { return (v - r.centre[j]) / r.sds[j] }, points)
	var svd mat.SVD
	svd.Factorize(points, mat.SVDThinV)
	var axes mat.Dense
	svd.VTo(&axes)
	lengths := svd.Values(nil)
	r.whiten.Apply(func(i, j int, v float64) float64 {
		return v / (max(lengths[i]/math.Sqrt(float64(n)), thinnest) * r.sds[j])
	}, axes.T())

	radius := math.Sqrt(float64(k)) + normalMargin
	for _, varied := range good {
		radius = max(radius, regionMargin*r.reach(varied))
	}
	r.whiten.Scale(1/radius, r.whiten)
	return r
}

// reach is 0 at the centre and 1 on the edge.
func (r *region) reach(varied []float64) float64 { return r.distance(varied, r.centre) }

func (r *region) distance(a, b []float64) float64 {
	floats.SubTo(r.gap, a, b)
	sum := 0.0
	for i := range r.gap {
		z := floats.Dot(r.whiten.RawRowView(i), r.gap)
		sum += z * z
	}
	return math.Sqrt(sum)
}
