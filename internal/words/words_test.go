package words

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAFigureShowsTheDigitsThatItsErrorAllows(t *testing.T) {
	for want, c := range map[string]struct{ v, mcse float64 }{
		"4.41":               {4.41234, 0.093},
		"2.3e-08":            {2.3456e-8, 5e-9},
		"12346":              {12345.678, 31},
		"0.00":               {-0.001, 0.03},
		"0":                  {1e-12, 1e-8},
		"123456.123456":      {123456.1234561, 2e-6},
		"2.459000500012e+06": {2459000.500012, 2e-6},
		"1.23457e-30":        {1.234567e-30, 0},
		"2":                  {2, math.NaN()},
		"+Inf":               {math.Inf(1), 1},
		"-":                  {math.NaN(), 1},
	} {
		assert.Equal(t, want, Figure(c.v, c.mcse))
	}
}

func TestRoundingAFigureCostsLessThanItsError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		mcse := math.Pow(10, 40*rng.Float64()-20)
		v := rng.NormFloat64() * mcse * math.Pow(10, 14*rng.Float64()-2)
		read, err := strconv.ParseFloat(Figure(v, mcse), 64)
		require.NoError(t, err)
		require.InDelta(t, v, read, 0.51*mcse)
	}
}

func TestNamesAndPointsStayOnOneShortLine(t *testing.T) {
	assert.Equal(t, `(θ[1]=0.1, "a\nb"=-Inf)`, Point([]float64{0.1, math.Inf(-1)}, []string{"θ[1]", "a\nb"}))
	assert.Contains(t, Point(make([]float64, 25), nil), "0, and 5 more)")
	assert.Equal(t, "a, a, a, a, a, a, a, a and 2 more", List(slices.Repeat([]string{"a"}, 10)))
}
