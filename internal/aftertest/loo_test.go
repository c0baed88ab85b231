package aftertest_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// exactLOO returns the log density of each observation, given the others.
func (m conjugate) exactLOO() (pointwise []float64) {
	for i, y := range m.data {
		others := conjugate{m.prior, slices.Delete(slices.Clone(m.data), i, i+1)}
		pointwise = append(pointwise, others.predictive().LogProb(y))
	}
	return pointwise
}

func TestLOOAgreesWithClosedForms(t *testing.T) {
	var loos []*nurs.LOO
	for first, m := range []conjugate{base, otherPrior} {
		loo := mustLOO(t, m.withLogLik(t, m.fit(t, nurs.Options{MinESS: 8000}), first))
		want, tolerance := m.exactLOO(), stattest.Limit*loo.MCSE
		assert.Empty(t, loo.Warnings)
		assert.InDeltaSlice(t, want, loo.Pointwise, tolerance)
		assert.InDelta(t, floats.Sum(want), loo.ELPD, tolerance)
		assert.Greater(t, loo.P, 2*tolerance, "with no observation left out, the ELPD would be higher by P")
		assert.Regexp(t, `^ELPD -\d+\.\d+ ± .* 6 observations`, loo.String())
		loos = append(loos, loo)
	}
	want := base.exactLOO()
	floats.Sub(want, otherPrior.exactLOO())
	difference, se, err := loos[0].Compare(loos[1])
	require.NoError(t, err)
	tolerance := stattest.Limit * math.Hypot(loos[0].MCSE, loos[1].MCSE)
	assert.InDelta(t, floats.Sum(want), difference, tolerance)
	assert.InDelta(t, math.Sqrt(6)*stat.StdDev(want, nil), se, tolerance)

	_, _, err = loos[0].Compare(new(nurs.LOO))
	assert.ErrorContains(t, err, "0 observations, not 6")
}

// withOutlier has one observation that moves the posterior by many of its widths.
var withOutlier = conjugate{base.prior, slices.Concat(base.data, []float64{25})}

func TestLOOSaysWhenItCannotBeTrusted(t *testing.T) {
	loo := mustLOO(t, withOutlier.withLogLik(t, withOutlier.fit(t, nurs.Options{}), 1))
	require.Len(t, loo.Warnings, 1)
	assert.Contains(t, loo.Warnings[0].Names, "log_lik[7]")
	assert.Contains(t, loo.String(), "Pareto k is above")

	loo = mustLOO(t, base.withLogLik(t, base.fit(t, nurs.Options{MinESS: 1e6, Draws: 2000}), 0))
	assert.Contains(t, loo.String(), "not converged")
}

func TestLOOFindsItsQuantitiesByName(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	try := func(names []string, values ...float64) (*nurs.LOO, error) {
		with, err := res.Derive(background, 1, names, func(dst []float64, _ nurs.Draw) error {
			copy(dst, values)
			return nil
		})
		require.NoError(t, err)
		return with.LOO("l")
	}
	loo, err := try([]string{"l[2]", "ll[0]", "l[1]"}, -2000, 0, -1)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{-1, -2000}, loo.Pointwise, 1e-9)
	assert.Empty(t, loo.Warnings)

	for want, names := range map[string][]string{
		`named "l[0]" or "l[1]"`: {"l"},
		`none is "l[1]"`:         {"l[0]", "l[2]"},
		`"l[1]" is not finite`:   {"l[0]", "l[1]"},
	} {
		_, err := try(names, -1, math.Inf(-1))
		assert.ErrorContains(t, err, want)
	}
}
