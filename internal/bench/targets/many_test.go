package targets

import (
	"errors"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestModelsWithManyParametersMatchTheirChecks(t *testing.T) {
	all, err := Many()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	require.Len(t, all, 7)
	for _, target := range all {
		assertMatchesCheck(t, target)
	}
}

// assertMatchesCheck compares a model with its check.json. The densities there have a constant
// of their own, so only their difference counts.
func assertMatchesCheck(t *testing.T, target *Target) {
	t.Helper()
	var check struct {
		Points [2]struct {
			X          []float64
			LogDensity float64 `json:"log_density"`
		}
	}
	db := &database{dir: os.Getenv("NURS_FIELD")}
	read(db, target.Name, "check.json", &check)
	require.NoError(t, db.err)

	start, other := check.Points[0], check.Points[1]
	assert.Equal(t, start.X, target.Start, target.Name)
	assert.InEpsilon(t, other.LogDensity-start.LogDensity, target.LogProb(other.X)-target.LogProb(start.X), 1e-10, target.Name)
}

// TestTheVolatilityTruthAgreesWithQuadrature integrates the three shared parameters on a grid, and the
// latent series by a forward filter on another.
func TestTheVolatilityTruthAgreesWithQuadrature(t *testing.T) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		t.Skip(ErrNoField)
	}
	target := db.volatility()
	var data timedData
	read(db, target.Name, "data.json", &data)
	require.NoError(t, db.err)

	filter := newVolatilityFilter(data.Y)
	var shared [3][]float64
	var weights []float64
	for u := 0.75; u < 11; u += 0.75 {
		for logSigma := -1.8; logSigma < 0.4; logSigma += 0.3 {
			for v := -6.0; v <= 6; v += 0.375 {
				phi, mu, sigma := math.Tanh(u/2), 8+math.Sinh(v)/2, math.Exp(logSigma)
				prior := 19*math.Log1p(phi) + 0.5*math.Log1p(-phi) + cauchy(mu, 5) + cauchy(sigma, 2)
				jacobian := (1 - phi*phi) * math.Cosh(v) * sigma
				weights = append(weights, math.Exp(prior)*jacobian*filter.likelihood(phi, mu, sigma))
				for j, value := range []float64{phi, mu, sigma} {
					shared[j] = append(shared[j], value)
				}
			}
		}
	}
	for j, values := range shared {
		mean, sd := stat.PopMeanStdDev(values, weights)
		truth := target.Truth[j]
		t.Logf("%s: mean %.4f, sd %.4f", truth.Name, mean, sd)
		assert.InDelta(t, truth.Mean, mean, 0.03*truth.SD, truth.Name)
		assert.InEpsilon(t, truth.SD, sd, 0.03, truth.Name)
	}
}

// volatilityFilter holds each day's likelihood, up to a constant, on a grid of log variances.
type volatilityFilter struct {
	grid []float64
	days [][]float64
}

func newVolatilityFilter(ys []float64) volatilityFilter {
	f := volatilityFilter{grid: floats.Span(make([]float64, 56), 3, 14)}
	for _, y := range ys {
		day := make([]float64, len(f.grid))
		for i, h := range f.grid {
			day[i] = math.Exp(4.5 - (h+y*y*math.Exp(-h))/2)
		}
		f.days = append(f.days, day)
	}
	return f
}

func (f volatilityFilter) likelihood(phi, mu, sigma float64) float64 {
	cell := func(h, mean, sd float64) float64 { return math.Exp(logNormal(h, mean, sd)) * (f.grid[1] - f.grid[0]) }
	state, next := make([]float64, len(f.grid)), make([]float64, len(f.grid))
	into := make([][]float64, len(f.grid))
	for i, h := range f.grid {
		state[i] = cell(h, mu, sigma/math.Sqrt(1-phi*phi)) * f.days[0][i]
		for _, last := range f.grid {
			into[i] = append(into[i], cell(h, mu+phi*(last-mu), sigma)+1e-100) // That keeps clear of slow subnormals.
		}
	}
	for _, day := range f.days[1:] {
		for i := range next {
			next[i] = day[i] * floats.Dot(into[i], state)
		}
		state, next = next, state
	}
	return floats.Sum(state)
}
