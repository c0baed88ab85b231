package mixture

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
)

func randomBlob(rng *rand.Rand, space Space) *Blob {
	d := len(space)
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
	return BlobOf(Free, transport.Triangular(loc, root))
}

// The mean of p/q over draws from q is 1 for any density p, if LogProb is the
// density of Draw with its every constant.
func TestLogProbIsTheDensityOfTheDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	kinds := []transform.Bound{{}, transform.Range(2, math.Inf(1)), transform.Range(math.Inf(-1), 0), transform.Range(-3, 40), transform.Range(0.01, 500), {Kind: transform.Periodic, Hi: 3}}
	for i, kind := range kinds {
		space := Space{kind, kinds[(i+1)%len(kinds)]}
		wide := transport.StudentT{Nu: 3, Scale: 1}
		m := New(space, randomBlob(rng, space), randomBlob(rng, space), randomBlob(rng, space))
		q := m.WithMaps(transport.Diagonal([]float64{0, 1}, []float64{1, 2}), nil, [3]transport.StudentT{wide, wide, wide}, 1).Density()
		ratios, y := make([]float64, 50_000), make([]float64, 2)
		for n := range ratios {
			if !q.Draw(y, rng) {
				continue
			}
			ratios[n] = math.Exp(-q.LogProb(y))
			for j, b := range space {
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
