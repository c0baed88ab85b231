package targets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

func (db *database) sir() *Target {
	var data struct {
		Cases    []float64 `json:"stoi_hat"`
		Bacteria []float64 `json:"B_hat"`
	}
	t := field(db, "sir", &data, 0.5, 0.5, 1, 0.5)
	predict := func(x, weekly []float64) { // Each week has its cases, and its bacteria.
		type state [3]float64 // susceptible, infected, bacteria
		rate := func(s state) state {
			infections := x[0] * s[2] / (s[2] + 1e6) * s[0]
			return state{-infections, infections - x[1]*s[1], x[2]*s[1] - x[3]*s[2]}
		}
		along := func(s, k state, h float64) state { return state{s[0] + h*k[0], s[1] + h*k[1], s[2] + h*k[2]} }
		const h, daysAWeek = 0.25, 7
		s := state{10000, 0, 10000}
		for week := range data.Cases {
			fall := 0.0 // Summed apart from S, in whose rounding it could vanish.
			for range int(daysAWeek / h) {
				k1 := rate(s)
				k2 := rate(along(s, k1, h/2))
				k3 := rate(along(s, k2, h/2))
				k4 := rate(along(s, k3, h))
				fall -= h / 6 * (k1[0] + 2*k2[0] + 2*k3[0] + k4[0])
				s = along(along(along(along(s, k1, h/6), k2, h/3), k3, h/3), k4, h/6)
			}
			weekly[2*week], weekly[2*week+1] = fall, s[2]
		}
	}
	t.LogLik = t.split(2*len(data.Cases), nil, predict, func(_, weekly []float64) (lp float64) {
		for week, cases := range data.Cases {
			fall, bacteria := weekly[2*week], weekly[2*week+1]
			if !(fall > 0 && bacteria > 0 && vec.Finite(fall, bacteria)) {
				return math.Inf(-1)
			}
			lp += distuv.Poisson{Lambda: fall}.LogProb(cases) + distuv.LogNormal{Mu: math.Log(bacteria), Sigma: 0.15}.LogProb(data.Bacteria[week])
		}
		return lp
	})
	return t.WithPriors(halfCauchy(2.5), halfCauchy(1), halfCauchy(25), halfCauchy(1))
}

// stat5 is the rate constants of the STAT5 model, by dimer: AA, AB and BB.
type stat5 struct {
	decay            float64
	imports, exports [3]float64
}

// cell is the model's state: A, B, the stimulus, three dimers in the cytoplasm,
// and three in the nucleus.
type cell [9]float64

const cytoplasm, nucleus = 3, 6

func (c cell) plus(k cell, h float64) cell {
	for i := range c {
		c[i] += h * k[i]
	}
	return c
}

func (m *stat5) rate(c cell) (f cell) {
	var net [3]float64
	for k, formed := range [3]float64{c[2] * c[0] * c[0], c[2] * c[0] * c[1], c[2] * c[1] * c[1]} {
		in := m.imports[k] * c[cytoplasm+k]
		out := m.exports[k] * c[nucleus+k]
		f[cytoplasm+k], f[nucleus+k], net[k] = formed-in, in-out, formed-out
	}
	f[0], f[1], f[2] = -2*net[0]-net[1], -2*net[2]-net[1], -m.decay*c[2]
	return f
}

// solve returns (s·I − J)⁻¹·b, for the Jacobian J at c. Eliminating the dimers
// leaves two equations, for A and B.
func (m *stat5) solve(c cell, s float64, b cell) (x cell) {
	x[2] = b[2] / (s + m.decay)
	// The change in each rate of formation, by A, by B, and from the stimulus.
	formed := [3][3]float64{
		{2 * c[2] * c[0], 0, c[0] * c[0] * x[2]},
		{c[2] * c[1], c[2] * c[0], c[0] * c[1] * x[2]},
		{0, 2 * c[2] * c[1], c[1] * c[1] * x[2]},
	}
	var net [3][3]float64
	for k, f := range formed {
		in := m.imports[k] / (s + m.imports[k])
		out := m.exports[k] / (s + m.exports[k])
		net[k] = [3]float64{f[0] * (1 - in*out), f[1] * (1 - in*out), f[2]*(1-in*out) - out*(b[nucleus+k]+in*b[cytoplasm+k])}
	}
	aa := s + 2*net[0][0] + net[1][0]
	ab := net[1][1]
	ra := b[0] - 2*net[0][2] - net[1][2]
	ba := net[1][0]
	bb := s + 2*net[2][1] + net[1][1]
	rb := b[1] - 2*net[2][2] - net[1][2]
	x[0], x[1] = (ra*bb-ab*rb)/(aa*bb-ab*ba), (aa*rb-ba*ra)/(aa*bb-ab*ba)
	for k, f := range formed {
		x[cytoplasm+k] = (b[cytoplasm+k] + f[0]*x[0] + f[1]*x[1] + f[2]) / (s + m.imports[k])
		x[nucleus+k] = (b[nucleus+k] + m.imports[k]*x[cytoplasm+k]) / (s + m.exports[k])
	}
	return x
}

// step is one step of the Rosenbrock method RODAS3.
func (m *stat5) step(c cell, h float64) cell {
	f := m.rate(c)
	k1 := m.solve(c, 2/h, f)
	k2 := m.solve(c, 2/h, f.plus(k1, 4/h))
	third := c.plus(k1, 2)
	k3 := m.solve(c, 2/h, m.rate(third).plus(k1, 1/h).plus(k2, -1/h))
	fourth := third.plus(k3, 1)
	return fourth.plus(m.solve(c, 2/h, m.rate(fourth).plus(k1, 1/h).plus(k2, -1/h).plus(k3, -8/(3*h))), 1)
}

func (db *database) boehm() *Target {
	var data struct {
		T     []float64
		A     []float64 `json:"pSTAT5A_rel"`
		B     []float64 `json:"pSTAT5B_rel"`
		Ratio []float64 `json:"rSTAT5A_rel"`
	}
	t := field(db, "boehm", &data, -1, -1, -1, -1, -1, 3, 1, 1, 1)
	predict := func(x, shares []float64) {
		var p [6]float64
		for j, v := range x[:len(p)] {
			p[j] = math.Pow(10, v)
		}
		m := &stat5{p[0], [3]float64{p[4], p[3], p[4]}, [3]float64{p[2], p[1], p[2]}}
		c := cell{207.6 * 0.693, 207.6 * 0.307, 1.25e-7 * p[5]}
		for i, now := range data.T {
			const firstSteps, laterSteps = 16, 6
			switch {
			case i == 1: // The steps grow, because the start is stiff.
				for n := range firstSteps {
					c = m.step(c, now*float64(2*n+1)/(firstSteps*firstSteps))
				}
			case i > 1:
				for range laterSteps {
					c = m.step(c, (now-data.T[i-1])/laterSteps)
				}
			}
			const share = 0.107
			a := c[cytoplasm+1] + 2*share*c[cytoplasm]
			b := c[cytoplasm+1] + 2*(1-share)*c[cytoplasm+2]
			allA := a + share*c[0]
			allB := b + (1-share)*c[1]
			shares[3*i], shares[3*i+1], shares[3*i+2] = 100*a/allA, 100*b/allB, 100*allA/(allA+allB)
		}
	}
	t.LogLik = t.split(3*len(data.T), []int{6, 7, 8}, predict, func(x, shares []float64) float64 {
		var sum gaussSum
		for k, series := range [][]float64{data.A, data.B, data.Ratio} {
			variance := math.Pow(100, x[6+k])
			for i, y := range series {
				sum.add(y-shares[3*i+k], variance)
			}
		}
		return sum.logProb()
	})
	return t.WithPriors(slices.Repeat([]Prior{uniform(-5, 5)}, 9)...)
}
