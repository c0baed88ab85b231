package proposal

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
)

func randomComponent(rng *rand.Rand, space Space) *Component {
	d := space.Dim()
	root, loc := mat.NewDense(d, d, nil), make([]float64, d)
	root.Apply(func(i, j int, _ float64) float64 {
		return 0.3*rng.NormFloat64() + math.Pow(0, float64(i-j)*float64(i-j))
	}, root)
	for j := range loc {
		loc[j] = rng.NormFloat64()
	}
	if rng.IntN(2) == 0 {
		return space.Tangent(transport.Triangular(loc, root))
	}
	return ComponentOf(Unconstrained, transport.Triangular(loc, root))
}

// The mean of p/q over draws from q is 1 for any density p, if LogProb is the
// density of Draw with its every constant.
func TestLogProbIsTheDensityOfTheDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	kinds := []transform.Bound{{}, transform.Range(2, math.Inf(1)), transform.Range(math.Inf(-1), 0), transform.Range(-3, 40), transform.Range(0.01, 500), {Kind: transform.Periodic, Hi: 3}}
	for i, kind := range kinds {
		space := NewSpace([]transform.Bound{kind, kinds[(i+1)%len(kinds)]})
		wide := transport.StudentT{Nu: 3, Scale: 1}
		m := New(space, randomComponent(rng, space), randomComponent(rng, space), randomComponent(rng, space))
		q := m.WithMaps(Maps{Linear: transport.Diagonal([]float64{0, 1}, []float64{1, 2}), Best: wide, Heavy: wide, HeavyLinear: wide}, 1).Density()
		ratios, y := make([]float64, 50_000), make([]float64, 2)
		for n := range ratios {
			if !q.Draw(y, rng) {
				continue
			}
			ratios[n] = math.Exp(-q.LogProb(y))
			for j, b := range space.Bounds {
				if b.Kind == transform.Periodic {
					ratios[n] /= b.Hi
				} else {
					ratios[n] *= distuv.UnitNormal.Prob(y[j])
				}
			}
		}
		mean, sd := stat.MeanStdDev(ratios, nil)
		se := sd / math.Sqrt(float64(len(ratios)))
		assert.InDelta(t, 1, mean, 4.5*se, "%v", space)
		assert.Less(t, 4.5*se, 0.1, "a constant that was off by a tenth would be caught")
	}
}

// Among many parameters the two components' heights differ by more than a float64 can hold.
func TestAWideComponentIsNotLostBesideANarrowOne(t *testing.T) {
	const d = 200
	space := NewSpace(make([]transform.Bound, d))
	round := func(centre, sd float64) *Component {
		return ComponentOf(Unconstrained, transport.Diagonal(slices.Repeat([]float64{centre}, d), slices.Repeat([]float64{sd}, d)))
	}
	wide := round(100, 1)
	got := New(space, round(0, 0.001), wide).Density().LogProb(wide.Loc)
	assert.InDelta(t, wide.LogNorm-math.Ln2, got, 1e-9)
}

func TestFitFindsTheSharesAndCentresOfTwoModes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	space := NewSpace(make([]transform.Bound, 1))
	at := func(centre, sd float64) *Component {
		return ComponentOf(Unconstrained, transport.Diagonal([]float64{centre}, []float64{sd}))
	}
	target := New(space, at(-5, 1)).With([]*Component{at(5, 0.5)}, []float64{3}).Density()
	var points []Weighted
	for range 4000 {
		y := []float64{20*rng.Float64() - 10}
		points = append(points, Weighted{Site: space.Site(y), LogP: target.LogProb(y)})
	}
	fitted := Defaults().Fit(New(space, at(-4, 2), at(4, 2), at(40, 1)), points, nil, 12)
	require.Len(t, fitted.Components, 2, "the far component does no good")
	for k, c := range fitted.Components {
		share := fitted.Shares[mapParts+k] / fitted.ComponentShare()
		assert.InDelta(t, 5, math.Abs(c.Loc[0]), 0.05)
		assert.InDelta(t, 0.5+c.Loc[0]/20, share, 0.03)
	}
}

// The narrow component gives its one point a weight of about a hundred, where all should sum to 1.
func TestAComponentOnOnePointDoesNotUpsetTheOthersShares(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	space := NewSpace(make([]transform.Bound, 1))
	line := func(centre, sd float64) *transport.Linear {
		return transport.Diagonal([]float64{centre}, []float64{sd})
	}
	tails := transport.StudentT{Nu: 20, Scale: 1}
	maps := Maps{Linear: line(-5, 1), Best: tails, Heavy: tails, HeavyLinear: tails}
	exact := New(space, ComponentOf(Unconstrained, line(5, 1))).WithComponentShare(0.2).WithMaps(maps, 0.1)
	const n, width = 4000, 20.0
	var points []Weighted
	for range n {
		y := []float64{width * (rng.Float64() - 0.5)}
		points = append(points, Weighted{Site: space.Site(y), LogP: exact.Density().LogProb(y), LogG: math.Log(n / width)})
	}
	points[0] = Weighted{Site: space.Site([]float64{0}), LogP: exact.Density().LogProb([]float64{0}), LogG: points[0].LogG}
	narrow := ComponentOf(Unconstrained, line(0, 1e-7))
	fitted := Defaults().Fit(exact.With([]*Component{narrow}, []float64{0.005}), points, nil, 1)
	assert.InDelta(t, exact.ComponentShare(), fitted.Shares[mapParts], 0.03)
}
