package transport

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

// Refine returns a copy of c adjusted so that its log density, with a Student-t
// of about nu degrees of freedom for z, follows logp at the draws as closely as
// it can. It returns nil if there are too few distinct draws, or if the draws times
// the coefficients would exceed effort.
//
// A fit to the draws alone has the noise of their effective number, and follows
// a chain that sticks. But the target's own value at each draw is known, and
// least squares on those has no noise at all where the map can be exact.
func (s Settings) Refine(c *Curved, draws [][]float64, logp []float64, nu, effort float64) *Curved {
	d := len(c.Rows)
	f := &refiner{Curved: c.clone(), invNu: 1 / nu}
	params := len(f.parameters())
	if float64(params*(2*params+20)) > effort {
		return nil
	}
	if f.choose(draws, logp, min(4*params+300, int(effort)/params)); len(f.logp) < 2*params+20 {
		return nil
	}
	f.descend()
	for round := 0; round < 2 && f.misfit > 0.01+0.1*float64(round) && f.extend(); round++ {
		f.descend()
	}
	for j := range f.Rows {
		r := &f.Rows[j]
		r.LogUnit = math.Log(r.Scale * r.Shape.Unit)
	}
	if !f.Valid(d) {
		return nil
	}
	return f.Curved
}

func (c *Curved) clone() *Curved {
	rows := slices.Clone(c.Rows)
	for j := range rows {
		r := &rows[j]
		r.Linear, r.Mean, r.Spread = slices.Clone(r.Linear), slices.Clone(r.Mean), slices.Clone(r.Spread)
	}
	return &Curved{rows}
}

// refiner is a nonlinear least-squares problem in the coefficients of a map.
type refiner struct {
	*Curved
	invNu float64

	u    [][]float64 // the draws, standardised and in order, by coordinate
	logp []float64

	resid  []float64 // the target's log density less the map's, centred
	misfit float64
	slopes []rowSlopes
	byNu   []float64
	blocks []*leastSquares // the derivatives of each row, at the last step
}

// rowSlopes holds for each draw the derivative of the map's log density with
// respect to one row's mean, log scale and shape.
type rowSlopes struct{ mean, spread, shift, unit, left, right []float64 }

// choose keeps at most n distinct draws: the quarter at which the map falls
// furthest short, since that is where chains would stick, and a spread of the rest.
func (f *refiner) choose(draws [][]float64, logp []float64, n int) {
	var kept []int
	for i := range draws {
		if i == 0 || !slices.Equal(draws[i], draws[i-1]) {
			kept = append(kept, i)
		}
	}
	load := func() {
		f.u, f.logp = make([][]float64, len(f.Rows)), make([]float64, len(kept))
		for j := range f.u {
			f.u[j] = make([]float64, len(kept))
		}
		for first := 0; first < len(kept); first += tile {
			for j := range f.Rows {
				r := &f.Rows[j]
				for k := first; k < min(first+tile, len(kept)); k++ {
					u, logJac := r.standard(draws[kept[k]][r.Coord])
					f.u[j][k], f.logp[k] = u, f.logp[k]+logJac
				}
			}
		}
		for k, i := range kept {
			f.logp[k] += logp[i]
		}
	}
	if load(); len(kept) <= n {
		return
	}
	f.assess(false, math.Inf(1))
	short := make([]float64, len(draws))
	for k, i := range kept {
		short[i] = f.resid[k]
	}
	slices.SortFunc(kept, func(a, b int) int { return cmp.Or(cmp.Compare(short[b], short[a]), a-b) })
	kept = append(kept[:n/4], vec.Thin(kept[n/4:], n-n/4)...)
	load()
}

// parameter is one coefficient and the derivative of the map's log density with
// respect to it, which is slope times feature.
type parameter struct {
	value   *float64
	slope   func(*rowSlopes) []float64
	row     int
	feature *Term // nil for 1
}

func meanSlope(s *rowSlopes) []float64   { return s.mean }
func shiftSlope(s *rowSlopes) []float64  { return s.shift }
func spreadSlope(s *rowSlopes) []float64 { return s.spread }

func (f *refiner) parameters() []parameter {
	all := []parameter{{&f.invNu, func(*rowSlopes) []float64 { return f.byNu }, 0, nil}}
	for j := range f.Rows {
		r := &f.Rows[j]
		all = append(all,
			parameter{&r.Shape.Unit, func(s *rowSlopes) []float64 { return s.unit }, j, nil},
			parameter{&r.Shape.Left, func(s *rowSlopes) []float64 { return s.left }, j, nil},
			parameter{&r.Shape.Right, func(s *rowSlopes) []float64 { return s.right }, j, nil},
		)
		if !r.Pinned {
			all = append(all, parameter{&r.Intercept, meanSlope, j, nil})
		}
		if len(r.Spread) > 0 && !r.crowded() { // Otherwise the shift is the intercept, or is known.
			all = append(all, parameter{&r.Shape.Shift, shiftSlope, j, nil})
		}
		for k, coef := range r.Linear {
			if coef != 0 && !r.Pinned { // A straightened neck stays straight.
				all = append(all, parameter{&r.Linear[k], meanSlope, j, &Term{A: r.Parents[k]}})
			}
		}
		for k := range r.Mean {
			all = append(all, parameter{&r.Mean[k].Coef, shiftSlope, j, &r.Mean[k]})
		}
		for k := range r.Spread {
			if k > 0 || !r.crowded() {
				all = append(all, parameter{&r.Spread[k].Coef, spreadSlope, j, &r.Spread[k]})
			}
		}
	}
	return all
}

// derivative sets dst to p's derivative at each draw, centred because the
// target's constant is unknown.
func (f *refiner) derivative(dst []float64, p parameter) {
	copy(dst, p.slope(&f.slopes[p.row]))
	if t := p.feature; t != nil {
		a, b := f.u[t.A], f.u[t.B]
		for i := range dst {
			dst[i] *= t.of(a[i], b[i])
		}
	}
	floats.AddConst(-stat.Mean(dst, nil), dst)
}

// tile is how many draws are taken together. Values are stored by row, so one
// draw at a time would miss the cache at every row.
const tile = 32

// unbent is what one row makes of one draw.
type unbent struct{ e, bent, scale, z, slope float64 }

// assess computes the residuals, and their derivatives if asked. It leaves them
// unfinished, with an infinite misfit, once the misfit is sure to pass limit.
func (f *refiner) assess(derivatives bool, limit float64) {
	n, d := len(f.logp), len(f.Rows)
	if len(f.resid) != n {
		f.resid, f.slopes = make([]float64, n), nil
	}
	if derivatives && f.slopes == nil {
		col := func() []float64 { return make([]float64, n) }
		for f.byNu = col(); len(f.slopes) < d; {
			f.slopes = append(f.slopes, rowSlopes{col(), col(), col(), col(), col(), col()})
		}
	}
	q, heavier := StudentT{1 / f.invNu, 1}, StudentT{1 / (f.invNu + 1e-6), 1}
	draws, at := make([]float64, tile*d), make([][tile]unbent, d)
	for first, least := 0, 0.0; first < n; first += tile {
		m := min(tile, n-first)
		var r2, logJac, slopes, pull [tile]float64
		for i := range m {
			slopes[i] = 1
		}
		for j := range f.Rows {
			r := &f.Rows[j]
			for i, value := range f.u[j][first : first+m] {
				u, p := draws[i*d:(i+1)*d], &at[j][i]
				mean, logScale, scale := r.given(u)
				u[j] = value
				p.e, p.bent, p.scale = (value-mean)/scale, sum(r.Mean, u), scale
				p.z, p.slope = r.Shape.inverse(p.e)
				r2[i], logJac[i], slopes[i] = r2[i]+p.z*p.z, logJac[i]+logScale, slopes[i]*p.slope
				if j%64 == 63 {
					logJac[i], slopes[i] = logJac[i]+math.Log(slopes[i]), 1
				}
			}
		}
		for i := range m {
			kernel := q.LogKernel(r2[i], d)
			if f.resid[first+i] = f.logp[first+i] - kernel + logJac[i] + math.Log(slopes[i]); derivatives {
				f.byNu[first+i] = (heavier.LogKernel(r2[i], d) - kernel) / 1e-6
				pull[i] = (q.Nu + float64(d)) / (q.Nu + r2[i])
			}
		}
		// Each tile's squares about its own mean are no more than those about the mean of all.
		if _, variance := stat.PopMeanVariance(f.resid[first:first+m], nil); variance > 0 {
			if least += variance * float64(m) / float64(n); least > limit {
				f.misfit = math.Inf(1)
				return
			}
		}
		for j := 0; derivatives && j < d; j++ {
			f.slopes[j].set(first, &f.Rows[j].Shape, at[j][:m], pull[:m])
		}
	}
	floats.AddConst(-stat.Mean(f.resid, nil), f.resid)
	f.misfit = correlation(f.resid, f.resid)
}

// set fills in the draws from first on. The Student-t's log density falls with
// z at the rate pull times z.
func (s *rowSlopes) set(first int, shape *Shape, at []unbent, pull []float64) {
	for k := range at {
		i, p := first+k, &at[k]
		end := shape.side(p.z)
		bent, rate, curvature := bend(math.Abs(p.z), end)
		byZ := pull[k]*p.z + math.Copysign(curvature, p.z)*(end-1)/p.slope // Minus the derivative.
		byE := byZ / (shape.Unit * p.slope)
		s.shift[i], s.mean[i], s.spread[i] = byE, byE/p.scale, byE*(p.e+p.bent)-1
		s.unit[i] = byE * (p.e - shape.Shift) / shape.Unit
		s.left[i], s.right[i] = 0, (byZ*math.Copysign(bent, p.z)-rate)/p.slope
		if p.z < 0 {
			s.left[i], s.right[i] = s.right[i], 0
		}
	}
}

// descend takes Levenberg–Marquardt steps while they pay.
func (f *refiner) descend() {
	params, n := f.parameters(), len(f.logp)
	backing, old := make([]float64, n*len(params)), make([]float64, len(params))
	f.assess(true, math.Inf(1))
	for i, damping := 0, 1e-4; i < 12 && f.misfit > 1e-4; i++ {
		byRow := make([][][]float64, len(f.Rows))
		for k, p := range params {
			col := backing[k*n : (k+1)*n]
			f.derivative(col, p)
			byRow[p.row], old[k] = append(byRow[p.row], col), *p.value
		}
		f.blocks = nil
		for _, cols := range byRow {
			f.blocks = append(f.blocks, gramOf(cols, nil))
		}
		before, resid := f.misfit, slices.Clone(f.resid)
		for ; ; damping *= 20 {
			for k, step := range backfit(f.blocks, resid, damping) {
				*params[k].value = old[k] + step
			}
			f.constrain()
			if f.assess(true, before); f.misfit < before || damping > 1e3 {
				break
			}
		}
		if !(f.misfit < before) {
			for k, p := range params {
				*p.value = old[k]
			}
			f.assess(true, math.Inf(1))
		}
		if damping = max(1e-7, damping/20); !(f.misfit < 0.85*before) {
			return
		}
	}
}

func (f *refiner) constrain() {
	f.invNu = vec.Clip(f.invNu, 1.0/2000, 0.5)
	for j := range f.Rows {
		s := &f.Rows[j].Shape
		s.Unit, s.Left, s.Right = max(s.Unit, 1e-12), vec.Clip(s.Left, leastSlope, mostSlope), vec.Clip(s.Right, leastSlope, mostSlope)
	}
}

// extend adds to each row the terms that best explain the remaining misfit, and
// reports whether it found any.
func (f *refiner) extend() (added bool) {
	n := float64(len(f.logp))
	col, room := make([]float64, len(f.logp)), len(f.logp)/3-len(f.parameters())
	for j := range f.Rows {
		r, block := &f.Rows[j], f.blocks[j]
		if !block.factorise(1e-8) {
			continue
		}
		taken := block.solve(f.resid) // What the row's present terms could still explain.
		resid := slices.Clone(f.resid)
		addColumns(resid, -1, taken, block.weighted)
		var best [2]candidate // for the mean, and for the log scale
		gains := [2]float64{}
		for _, c := range r.candidates() {
			if r.has(c) || c.Kind == Plain && !c.spread && len(r.Spread) == 0 {
				continue
			}
			p, k := parameter{nil, shiftSlope, j, &c.Term}, 0
			if c.spread {
				p.slope, k = spreadSlope, 1
			}
			f.derivative(col, p)
			_, explained := block.project(col)
			along, total := floats.Dot(col, resid), floats.Dot(col, col)
			if gain := along * along / (n * (1.01*total - explained)); gain > gains[k] {
				best[k], gains[k] = c, gain
			}
		}
		for k, gain := range gains {
			if gain > max(0.001, 8*f.misfit/n) && room > 0 {
				r.add(best[k])
				added, room = true, room-1
			}
		}
	}
	return added
}
