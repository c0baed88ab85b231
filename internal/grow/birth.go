package grow

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// spread returns a blob with the mean and covariance of the draws in a chart. If
// they do not span the space it is shaped by fallback, in free coordinates.
func spread(space mixture.Space, chart mixture.Chart, draws []stage.Point, fallback *transport.Linear) *mixture.Blob {
	d := len(space)
	first, data := make([]float64, d), mat.NewDense(len(draws), d, nil)
	space.To(chart, first, fallback.Loc)
	for i, p := range draws {
		row := data.RawRowView(i)
		space.To(chart, row, p.Y)
		space.Offset(row, row, first)
	}
	var cov mat.SymDense
	stat.CovarianceMatrix(&cov, data, nil)
	for j := range d {
		first[j] += stat.Mean(mat.Col(nil, j, data), nil)
		cov.SetSym(j, j, cov.At(j, j)*(1+1e-10))
	}
	if b := mixture.NewBlob(chart, first, &cov); b != nil {
		return b
	}
	return mixture.BlobOf(mixture.Free, fallback)
}

// birth returns a blob at a point, shaped by the target's curvature there and no
// wider than whole, or nil. It is shifted onto the crest of a ridge, but not along it.
func birth(o *stage.Oracle, space mixture.Space, whole *mixture.Blob, at stage.Point) *mixture.Blob {
	d, chart := len(space), whole.Chart
	centre := make([]float64, d)
	level := at.LogP - space.To(chart, centre, at.Y)
	// rise returns the change in log density, in the chart, at offsets in whole's units.
	rise := func(n int, offset func(z []float64, i int)) []float64 {
		logJac := make([]float64, n)
		values := o.Eval(n, func(y []float64, i int) {
			u := make([]float64, d)
			offset(u, i)
			whole.Colour(u)
			if floats.Add(u, centre); space.From(chart, y, u) {
				logJac[i] = space.To(chart, u, y)
			}
		})
		floats.Sub(values, logJac)
		floats.AddConst(-level, values)
		return values
	}

	step, up, down, waiting := slices.Repeat([]float64{0.05}, d), make([]float64, d), make([]float64, d), make([]int, d)
	for j := range waiting {
		waiting[j] = j
	}
	for round := 0; round < 8 && len(waiting) > 0; round++ {
		values := rise(2*len(waiting), func(z []float64, i int) { z[waiting[i/2]] = step[waiting[i/2]] * float64(1-2*(i%2)) })
		var again []int
		for i, j := range waiting {
			if up[j], down[j] = values[2*i], values[2*i+1]; !(math.Abs(up[j]+down[j]) < 2) && round < 7 {
				step[j], again = step[j]/8, append(again, j)
			}
		}
		waiting = again
	}
	pairs := transport.Graph(nil).Edges(d)
	both := rise(len(pairs), func(z []float64, i int) { z[pairs[i][0]], z[pairs[i][1]] = step[pairs[i][0]], step[pairs[i][1]] })
	hessian, slope := mat.NewSymDense(d, nil), make([]float64, d)
	for j, h := range step {
		if vec.Finite(up[j], down[j]) {
			hessian.SetSym(j, j, -(up[j]+down[j])/(h*h))
			slope[j] = (up[j] - down[j]) / (2 * h)
		}
	}
	for i, p := range pairs {
		if change := up[p[0]] + up[p[1]] - both[i]; math.Abs(change) < 10 { // Not at a wall.
			hessian.SetSym(p[0], p[1], change/(step[p[0]]*step[p[1]]))
		}
	}
	var eigen mat.EigenSym
	if o.Dry() || !eigen.Factorize(hessian, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	scale := mat.NewSymDense(d, nil)
	for k, curvature := range eigen.Values(nil) {
		axis, precision := mat.Col(nil, k, &vectors), math.Abs(curvature)+1
		floats.Scale(1/math.Sqrt(precision), axis)
		uphill := vec.Clip(floats.Dot(axis, slope), -5, 5) * max(0, curvature) / (precision + 10)
		whole.Colour(axis)
		floats.AddScaled(centre, uphill, axis)
		scale.SymRankOne(scale, 1, mat.NewVecDense(d, axis))
	}
	for j := range centre {
		lo, hi := space.Range(chart, j)
		centre[j] = vec.Clip(centre[j], lo, hi)
	}
	return mixture.NewBlob(chart, centre, scale)
}
