package runtest_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

func TestRunWithNoOptions(t *testing.T) {
	t.Parallel()
	f := &counting{LogDensity: normal}
	res, err := nurs.Run(background, f, []float64{3, 3}, nil)
	require.NoError(t, err)
	assert.True(t, res.Converged())
	assert.Len(t, res.Chains, 4)
	assert.Equal(t, []string{"x0", "x1"}, res.Names)
	assert.Equal(t, f.calls.Load(), res.Evals)
	for _, row := range res.Summary().Rows {
		assert.GreaterOrEqual(t, min(row.ESSBulk, row.ESSTail), 1000.0)
		assert.Less(t, row.Rhat, 1.01)
	}
	assert.Equal(t, res.Chains, mustRun(t, normal, []float64{3, 3}, nurs.Options{Seed: res.Seed}).Chains)
}

func TestRunNamesBadOptions(t *testing.T) {
	t.Parallel()
	one := []float64{1}
	nan := math.NaN()
	for i, c := range []struct {
		field, says string
		start       []float64
		opts        nurs.Options
	}{
		{"initial", "0 parameters", nil, nurs.Options{}},
		{"initial", "10000", make([]float64, 10_001), nurs.Options{}},
		{"initial", "mu of the start is NaN", []float64{nan}, nurs.Options{Names: []string{"mu"}}},
		{"initial", "tau = -1", []float64{-1}, nurs.Options{Names: []string{"tau"}, Bounds: []nurs.Bound{nurs.Above(0)}}},
		{"initial", "Between(2, 3)", one, nurs.Options{Bounds: []nurs.Bound{nurs.Between(2, 3)}}},
		{"Starts[1]", "length 2", nil, nurs.Options{Starts: [][]float64{{1}, {1, 2}}}},
		{"Starts[1]", "fixed", nil, nurs.Options{Starts: [][]float64{{1, 1}, {1, 2}}, Bounds: []nurs.Bound{{}, nurs.Fixed()}}},
		{"Starts", "3 chains", nil, nurs.Options{Starts: [][]float64{{1}}, Chains: 3}},
		{"Names", "length 2", one, nurs.Options{Names: []string{"a", "b"}}},
		{"Names[0]", "empty", one, nurs.Options{Names: []string{""}}},
		{"Names[1]", "duplicate", []float64{1, 1}, nurs.Options{Names: []string{"a", "a"}}},
		{"Derived[0]", "duplicate", one, nurs.Options{Derived: []nurs.Derived{{Name: "x0", Func: normalLogProb}}}},
		{"Derived[0]", "nil", one, nurs.Options{Derived: []nurs.Derived{{Name: "q"}}}},
		{"Bounds", "length 2", one, nurs.Options{Bounds: make([]nurs.Bound, 2)}},
		{"Bounds", "fixed", one, nurs.Options{Bounds: []nurs.Bound{nurs.Fixed()}}},
		{"Bounds[0]", "empty", one, nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(2, 2)}}},
		{"Bounds[0]", "finite", one, nurs.Options{Bounds: []nurs.Bound{nurs.Below(nan)}}},
		{"Outputs", "SimulatorFunc", one, nurs.Options{Outputs: []string{"y"}}},
		{"Outputs", "10000", one, nurs.Options{Outputs: make([]string, 10_001)}},
		{"BatchSize", "-1", one, nurs.Options{BatchSize: -1}},
		{"Priors", "length 2", one, nurs.Options{Priors: make([]nurs.Prior, 2)}},
		{"initial", "x0 is fixed or has no prior", nil, nurs.Options{Priors: make([]nurs.Prior, 1)}},
		{"Priors[0]", "discrete", nil, nurs.Options{Priors: []nurs.Prior{distuv.Bernoulli{P: 0.3}}}},
		{"Priors[0]", "not a distribution", nil, nurs.Options{Priors: []nurs.Prior{nurs.LogUniform(0, 1)}}},
		{"Priors[0]", "panic", nil, nurs.Options{Priors: []nurs.Prior{(*distuv.Normal)(nil)}}},
		{"Priors[0]", "no mass", nil, nurs.Options{Priors: []nurs.Prior{distuv.Exponential{Rate: 1}}, Bounds: []nurs.Bound{nurs.Below(0)}}},
		{"Priors[0]", "no mass", nil, nurs.Options{Priors: []nurs.Prior{distuv.UnitNormal}, Bounds: []nurs.Bound{nurs.Above(50)}}},
		{"Chains", "1024", one, nurs.Options{Chains: 1 << 30}},
		{"Chains", "-1", one, nurs.Options{Chains: -1}},
		{"Workers", "4096", one, nurs.Options{Workers: 1 << 30}},
		{"Draws", "-1", one, nurs.Options{Draws: -1}},
		{"Thin", "-1", one, nurs.Options{Thin: -1}},
		{"MinESS", "NaN", one, nurs.Options{MinESS: nan}},
		{"MaxEvals", "40", one, nurs.Options{MaxEvals: 5}},
	} {
		res, err := nurs.Run(background, normal, c.start, &c.opts)
		var bad *nurs.FieldError
		require.ErrorAs(t, err, &bad, "case %d", i)
		assert.Equal(t, c.field, bad.Field)
		assert.Contains(t, bad.Reason, c.says)
		assert.Nil(t, res)
	}
	_, err := nurs.Run(background, nil, one, nil)
	assert.ErrorContains(t, err, "target")
}
