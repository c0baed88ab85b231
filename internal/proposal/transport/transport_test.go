package transport

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func normals(rng *rand.Rand, n int, sd float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = sd * rng.NormFloat64()
	}
	return x
}

func randomCurved(rng *rand.Rand, d int) *Curved {
	positive := func() float64 { return math.Exp(0.5 * rng.NormFloat64()) }
	c := new(Curved)
	for j, coord := range rng.Perm(d) {
		r := Row{Coord: coord, Loc: rng.NormFloat64(), Scale: positive(), Intercept: rng.NormFloat64(), Linear: normals(rng, j, 0.3),
			Shape: Shape{rng.NormFloat64(), positive(), positive(), positive()}}
		r.LogUnit = math.Log(r.Scale * r.Shape.Unit)
		for k := range j {
			if rng.IntN(4) > 0 {
				r.Parents = append(r.Parents, k)
			}
		}
		r.Linear, r.Heavy = r.Linear[:len(r.Parents)], rng.IntN(4) == 0
		for _, term := range Defaults().candidates(&r) {
			term.Coef = 0.03 * rng.NormFloat64()
			if rng.IntN(5) == 0 {
				r.add(term)
			}
		}
		c.Rows = append(c.Rows, r)
	}
	return c
}

func TestInverseAndJacobian(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 300 {
		d := 1 + rng.IntN(5)
		root := mat.NewDense(d, d, normals(rng, d*d, 1))
		for j := range d {
			root.Set(j, j, math.Copysign(0.5+rng.Float64(), rng.NormFloat64()))
		}
		linear, curved := Triangular(normals(rng, d, 1), root), randomCurved(rng, d)
		require.True(t, linear.Valid(d) && curved.Valid(d))
		for _, m := range []Map{linear, Diagonal(linear.Loc, linear.Diag), curved} {
			z, y, back, scratch := normals(rng, d, 1.5), make([]float64, d), make([]float64, d), make([]float64, d)
			logJac := m.Forward(y, z, scratch)
			require.InDelta(t, logJac, m.Inverse(back, y, scratch), 1e-9)
			require.InDeltaSlice(t, z, back, 1e-9)

			jacobian := mat.NewDense(d, d, nil)
			fd.Jacobian(jacobian, func(y, z []float64) { m.Forward(y, z, scratch) }, z, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6})
			logDet, _ := mat.LogDet(jacobian)
			require.InDelta(t, logDet, logJac, 1e-5)
			if m == Map(linear) {
				j := rng.IntN(d)
				linear.Axis(y, j)
				require.InDeltaSlice(t, mat.Col(nil, j, jacobian), y, 1e-6)
			}
		}
	}
}

// sample returns draws of m's image of the standard normal, and their log densities.
func sample(rng *rand.Rand, m Map, d, n int) (draws [][]float64, logp []float64) {
	for range n {
		z, y := normals(rng, d, 1), make([]float64, d)
		logJac := m.Forward(y, z, make([]float64, d))
		draws, logp = append(draws, y), append(logp, -floats.Dot(z, z)/2-logJac)
	}
	return draws, logp
}

func TestRefinerDerivatives(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 10 {
		f := newRefiner(Defaults(), randomCurved(rng, 4), 10)
		draws, logp := sample(rng, f.Curved, 4, 30)
		f.chooseDraws(draws, logp, 30)
		got := make([]float64, 30)
		for k, p := range f.coefficients() {
			f.evaluate()
			f.differentiate()
			anchor := f.anchor()
			f.derivative(got, p)
			at := func(step float64) []float64 {
				defer func(old float64) { *p.value = old }(*p.value)
				*p.value += step
				f.evaluate()
				floats.AddConst(anchor*f.logWeightMean, f.logWeights)
				return append([]float64(nil), f.logWeights...)
			}
			want := floats.SubTo(make([]float64, 30), at(-1e-7), at(1e-7))
			floats.Scale(1/2e-7, want)
			require.InDeltaSlice(t, want, got, 1e-4*(1+floats.Norm(got, 2)), "coefficient %d", k)
		}
	}
}

func TestTheRefinersWeightsAreThoseOfTheMap(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 3))
	const n, nu = 100, 10
	for range 20 {
		f := newRefiner(Defaults(), randomCurved(rng, 4), nu)
		draws, logp := sample(rng, f.Curved, 4, n)
		f.chooseDraws(draws, logp, n)
		f.evaluate()
		want, z := make([]float64, n), make([]float64, 4)
		for i, y := range draws {
			want[i] = logp[i] + f.Inverse(z, y, make([]float64, 4))
			want[i] -= StudentT{Nu: nu, Scale: 1}.LogKernel(floats.Dot(z, z), 4)
		}
		centre(want)
		require.InDeltaSlice(t, want, f.logWeights, 1e-9)
	}
}

// hiddenFunnel has ω last, a funnel in the first coordinate and a parabola in the second.
func hiddenFunnel() *Curved {
	straight := Shape{0, 1, 1, 1}
	return &Curved{[]Row{
		{Coord: 2, Scale: 3, Shape: straight},
		{Coord: 0, Loc: 5, Scale: 1, Linear: []float64{0}, Spread: []Term{{Coef: 1.5}}, Shape: straight},
		{Coord: 1, Scale: 1e-3, Linear: []float64{1, 0}, Mean: []Term{{Kind: Product, Coef: 2}}, Shape: straight},
	}}
}

func TestFitFindsAMapInTheFamily(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	draws, logp := sample(rng, hiddenFunnel(), 3, 1500)
	fresh, freshLogP := sample(rng, hiddenFunnel(), 3, 3000)
	variance := func(m Map) float64 { return Defaults().Best(Compare(m, fresh, freshLogP), 3000).LogWeightVar }

	fitted := Defaults().FitCurved(draws, 1500, nil, false)
	require.NotNil(t, fitted)
	assert.Equal(t, 2, fitted.Rows[0].Coord)
	assert.Greater(t, variance(Defaults().RefitLinear(Diagonal(make([]float64, 3), []float64{1, 1, 1}), draws, 1500)), 1.0)
	assert.Less(t, variance(fitted), 0.1)
	assert.Less(t, variance(Defaults().Refine(fitted, draws, logp, 100, 1e7)), 0.003)
}

func TestRefitHasNoUnitsAndReachesHighCorrelation(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	truth := Triangular([]float64{1, -1e9}, mat.NewDense(2, 2, []float64{1e-6, 0, 1e6, 100}))
	fit := Diagonal(truth.Loc, []float64{1, 1})
	for range 4 {
		draws, _ := sample(rng, truth, 2, 2000)
		fit = Defaults().RefitLinear(fit, draws, 2000)
	}
	assert.InEpsilonSlice(t, truth.Diag, fit.Diag, 4.5/math.Sqrt(2*2000))
}

func TestFitsRefuseUselessDraws(t *testing.T) {
	old, draws := Diagonal([]float64{0, 0}, []float64{1, 1}), make([][]float64, 200)
	for i := range draws {
		draws[i] = []float64{1, 1e308 * float64(i%3-1)}
	}
	assert.True(t, Defaults().RefitLinear(old, draws, 200).Valid(2))
	assert.Nil(t, Defaults().FitCurved(draws, 200, nil, false))
}
