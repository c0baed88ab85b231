// Package climb finds peaks of a density, and tells whether a valley parts two points.
package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// Newton's method is written out here, rather than taken from gonum's optimize,
// because it has to difference on the density's own scale, survive walls, and
// ask for all the points of an iteration at once so that workers share them.

const maxIterations = 40

// Peak is a point and the Gaussian that matches the curvature there.
type Peak struct {
	stage.Point
	Gaussian *transport.Linear
}

// LogMass is the Laplace approximation of the mass, up to a constant.
func (p *Peak) LogMass() float64 { return p.LogP + p.Gaussian.LogDet }

// climber is the state of one ascent. It works along axes that are about one
// standard deviation long, where the Hessian is close to minus the identity.
type climber struct {
	*stage.Oracle
	at      stage.Point
	axes    *mat.Dense // one a row; nil above transport.DenseLimit, for the coordinate axes
	length  []float64  // multiplies each axis
	periods []float64
	// graph, if not nil, keeps measurements to the coordinate axes, along which most
	// of the curvature is known to be zero. unturned is their lengths.
	graph    transport.Graph
	unturned []float64
}

func (c *climber) add(y []float64, axis int, t float64) {
	if c.axes == nil {
		y[axis] += t * c.length[axis]
	} else {
		floats.AddScaled(y, t*c.length[axis], c.axes.RawRowView(axis))
	}
}

// Up ascends from start and returns the peak of most mass that it passed, or
// nil. That is the mode, except where the density rises into a narrowing neck. If
// stop is not nil, it is asked after each step whether to end there.
func (g Terrain) Up(o *stage.Oracle, start stage.Point, stop func(stage.Point) bool) (best *Peak) {
	d := len(g.Scale)
	c := &climber{Oracle: o, at: start, length: slices.Clone(g.Scale), periods: g.Periods, graph: g.Graph}
	coupled := d <= transport.DenseLimit && (g.Graph == nil || len(g.Graph.Edges(d)) > 0)
	for i, stale := 0, 0; i < maxIterations && stale < 3; i++ {
		if coupled && (i == 0 || g.Graph != nil) {
			c.axes = mat.DenseCopyOf(mat.NewDiagDense(d, slices.Repeat([]float64{1}, d)))
			copy(c.length, c.unturned)
		}
		slope, curvature, ok := c.measure()
		if !ok {
			break
		}
		gain := c.step(slope, curvature)
		for j, k := range curvature {
			c.length[j] /= math.Sqrt(k)
		}
		here := &Peak{c.at, c.gaussian()}
		if !here.Gaussian.Valid(d) {
			break
		}
		lo, hi := vec.Range(curvature)
		if stop != nil && stop(c.at) {
			return here
		}
		if gain < 0.1 && (lo > 0.3 && hi < 3 || coupled && g.Graph != nil) && (best == nil || here.LogMass() > best.LogMass()-2) {
			return here
		}
		if stale++; best == nil || here.LogMass() > best.LogMass() {
			best = here
			if gain >= 0.1 || i == 0 || hi < 3 {
				stale = 0
			}
		}
	}
	return best
}

// probe finds for each axis a step whose second difference is measurable but
// local, and returns the log densities one step up and down each.
func (c *climber) probe(delta float64) (up, down []float64) {
	d := len(c.length)
	up, down = make([]float64, d), make([]float64, d)
	shrunk, waiting := make([]bool, d), make([]int, d)
	for j := range waiting {
		waiting[j] = j
	}
	for round := 0; len(waiting) > 0 && !c.Dry(); round++ {
		values := c.Eval(2*len(waiting), func(y []float64, i int) {
			copy(y, c.at.Y)
			c.add(y, waiting[i/2], delta*float64(1-2*(i%2)))
		})
		var again []int
		for i, j := range waiting {
			up[j], down[j] = values[2*i], values[2*i+1]
			k := math.Abs(2*c.at.LogP-up[j]-down[j]) / (delta * delta)
			if round < 8 && (k > 16 || k < 1.0/16 && !shrunk[j] && round < 4 && c.turns(j) < 0.05) {
				shrunk[j] = shrunk[j] || k > 16
				c.length[j] *= vec.Clip(1/math.Sqrt(k), 0.05, 20)
				again = append(again, j)
			}
		}
		waiting = again
	}
	return up, down
}

// turns returns the greatest fraction of a period that an axis spans.
func (c *climber) turns(axis int) (most float64) {
	if c.periods == nil {
		return 0
	}
	y := make([]float64, len(c.length))
	c.add(y, axis, 1)
	for j, period := range c.periods {
		if period > 0 {
			most = max(most, math.Abs(y[j])/period)
		}
	}
	return most
}

// measure turns the axes to the Hessian's eigenvectors, and returns the slope
// and the size of the curvature along each.
func (c *climber) measure() (slope, curvature []float64, ok bool) {
	d, f0 := len(c.length), c.at.LogP
	delta := math.Sqrt(max(1.0/16, 2e-12*math.Abs(f0))) // Well clear of rounding error.
	up, down := c.probe(delta)
	slope, curvature = make([]float64, d), make([]float64, d)
	for j := range d {
		slope[j], curvature[j] = (up[j]-down[j])/(2*delta), (2*f0-up[j]-down[j])/(delta*delta)
	}
	if c.Dry() || !vec.Finite(curvature...) || c.axes != nil && !c.rotate(slope, curvature, up, delta) {
		return nil, nil, false
	}
	least := 1e-3
	if c.unturned != nil { // No later turn can correct it.
		least = 1e-5
	}
	for j, k := range curvature {
		curvature[j] = max(math.Abs(k), least, math.Pow(3*c.turns(j), 2)) // No axis outgrows a period.
	}
	return slope, curvature, true
}

func (c *climber) rotate(slope, curvature, up []float64, delta float64) bool {
	d := len(slope)
	pairs := c.graph.Edges(d)
	if c.graph != nil {
		c.unturned = slices.Clone(c.length)
	}
	hessian := mat.NewSymDense(d, nil)
	for i := range d {
		hessian.SetSym(i, i, curvature[i])
	}
	both := c.Eval(len(pairs), func(y []float64, n int) {
		copy(y, c.at.Y)
		c.add(y, pairs[n][0], delta)
		c.add(y, pairs[n][1], delta)
	})
	for n, p := range pairs {
		if h := ((up[p[0]] - c.at.LogP) + (up[p[1]] - both[n])) / (delta * delta); math.Abs(h) < 1e3 { // Not at a wall.
			hessian.SetSym(p[0], p[1], h)
		}
	}
	var eigen mat.EigenSym
	if c.Dry() || !eigen.Factorize(hessian, true) {
		return false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	eigen.Values(curvature)
	mat.NewVecDense(d, slope).MulVec(vectors.T(), mat.NewVecDense(d, slices.Clone(slope)))
	c.axes.Mul(vectors.T(), c.scaledAxes())
	c.length = slices.Repeat([]float64{1}, d)
	return true
}

func (c *climber) scaledAxes() *mat.Dense {
	scaled := mat.DenseCopyOf(c.axes)
	for j, length := range c.length {
		floats.Scale(length, scaled.RawRowView(j))
	}
	return scaled
}

// step takes Newton's step if that gains what it promises, and otherwise the
// best of some longer and some damped ones. It returns the gain.
func (c *climber) step(slope, curvature []float64) float64 {
	from, promised := c.at, 0.0
	for j, g := range slope {
		promised += g * g / (2 * curvature[j])
	}
	try := func(steps ...[2]float64) { // Each is a stretch and a damping.
		ys := make([][]float64, len(steps))
		for i, s := range steps {
			ys[i] = slices.Clone(from.Y)
			for j, g := range slope {
				c.add(ys[i], j, s[0]*g/(curvature[j]+s[1]))
			}
		}
		for i, logp := range c.List(ys) {
			if logp > c.at.LogP {
				c.at = stage.Point{Y: ys[i], LogP: logp}
			}
		}
	}
	try([2]float64{1, 0})
	if gain := c.at.LogP - from.LogP; promised > 0.1 && math.Abs(gain-promised) > 0.1*promised {
		try([][2]float64{{2, 0}, {4, 0}, {3, 1}, {0.5, 0}, {1, 0.1}, {1, 1}, {1, 5}, {1, 30}, {1, 300}, {1, 1e4}}...)
	}
	return c.at.LogP - from.LogP
}

// gaussian returns the map whose covariance the axes span.
func (c *climber) gaussian() *transport.Linear {
	if c.axes == nil {
		return transport.Diagonal(c.at.Y, c.length)
	}
	// With the axes as the rows of A = QR, the covariance AᵀA is RᵀR.
	var qr mat.QR
	qr.Factorize(c.scaledAxes())
	var r mat.Dense
	qr.RTo(&r)
	return transport.Triangular(c.at.Y, r.T())
}
