package nursemu

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// Tails are compared at tailRadius standard deviations, which is about as far as the calls reach.
	tailRadius = 3.5
	// The climb to the heaviest starts from the best of so many random directions.
	tailDirections = 200
)

// obliqueWalk returns a walk into the heaviest tail of the emulated density. Predictions that saturate in some
// combination of the parameters leave a low shelf there, and the walks along single coordinates pass it by.
func (e *emulator) obliqueWalk(rng *rand.Rand) walk {
	top := e.crest(e.top, trainingReach)

	// The decomposition gives as many axes as there are slow coordinates. The fast ones follow them.
	loadings := mat.NewDense(len(e.slow), len(top.axes), nil)
	loadings.Apply(func(s, a int, _ float64) float64 { return top.axes[a][e.slow[s]] }, loadings)
	var svd mat.SVD
	svd.Factorize(loadings, mat.SVDThin)
	var bySlow, byAxis mat.Dense
	svd.UTo(&bySlow)
	svd.VTo(&byAxis)
	var axes frame
	for a := range e.slow {
		axes = append(axes, top.axes.along(make([]float64, len(top.y)), mat.Col(nil, a, &byAxis)))
	}

	// The weights are the precision times the move into the tail, so the walk sets out along that move.
	scaled := e.heaviestTail(top.y, axes, rng)
	floats.Div(scaled, svd.Values(nil))
	w := walk{weights: make([]float64, len(top.y)), oblique: true}
	shares := make([]float64, len(e.slow))
	for s, i := range e.slow {
		w.weights[i] = floats.Dot(bySlow.RawRowView(s), scaled)
		shares[s] = math.Abs(w.weights[i]) * floats.Norm(loadings.RawRowView(s), 2)
	}
	w.coordinate = e.slow[floats.MaxIdx(shares)]
	return w
}

// heaviestTail returns the direction, as multiples of the axes, in which the emulated density is highest at tailRadius from y.
func (e *emulator) heaviestTail(y []float64, axes frame, rng *rand.Rand) []float64 {
	// The length of z has no bearing on the density, so a penalty holds it near the radius.
	height := func(z []float64) float64 {
		length := floats.Norm(z, 2)
		onSphere := floats.ScaleTo(make([]float64, len(z)), tailRadius/length, z)
		return e.at(axes.along(y, onSphere)).value - (length-tailRadius)*(length-tailRadius)
	}
	var best []float64
	highest := math.Inf(-1)
	for range tailDirections {
		z := make([]float64, len(axes))
		for a := range z {
			z[a] = rng.NormFloat64()
		}
		floats.Scale(tailRadius/floats.Norm(z, 2), z)
		if h := height(z); best == nil || h > highest {
			best, highest = z, h
		}
	}
	var units frame
	for a := range axes {
		units = append(units, unitVector(len(axes), a))
	}
	best, _, _ = maximise(height, best, units)
	return best
}

func unitVector(length, i int) []float64 {
	v := make([]float64, length)
	v[i] = 1
	return v
}
