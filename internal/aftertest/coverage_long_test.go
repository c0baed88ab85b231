//go:build long

package aftertest_test

import (
	"flag"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
)

var firstSeed = flag.Uint64("seed", 1, "the first seed of the runs whose coverage is counted")

// covered is 1 if the truth is within two standard errors of an estimate, and otherwise 0.
func covered(estimate, mcse, truth float64) float64 {
	if math.Abs(estimate-truth) <= 2*mcse {
		return 1
	}
	return 0
}

// hits says which of the mean, the sd, the 5% and 95% points and the evidence are covered.
func hits(res *nurs.Result, m conjugate) []float64 {
	row, want := res.Summary().Rows[0], m.posterior()
	return []float64{
		covered(row.Mean, row.MCSEMean, want.Mu),
		covered(row.SD, row.MCSESD, want.Sigma),
		covered(row.Q5, row.MCSEQ5, want.Quantile(0.05)),
		covered(row.Q95, row.MCSEQ95, want.Quantile(0.95)),
		covered(res.Evidence.Log, res.Evidence.MCSE, m.logEvidence()),
	}
}

func TestLongReweightedErrorsCoverTheTruth(t *testing.T) {
	const runs, wanted = 400, 0.93
	var fits []*nurs.Result
	for i := range uint64(runs) {
		fits = append(fits, base.fit(t, nurs.Options{Seed: *firstSeed + i, MinESS: 4000}))
	}
	// Each path lists the models that a fit is reweighted to, one after another.
	paths := map[string][]conjugate{
		"other prior": {otherPrior}, "wider prior": {widerPrior}, "more data": {moreData},
		"two steps": {otherPrior, {otherPrior.prior, moreData.data}},
	}
	for name, path := range paths {
		var converged, unweighted float64
		coverage := make([]float64, 5)
		for _, res := range fits {
			got, m := res, base
			for _, next := range path {
				got, m = mustReweight(t, got, next.from(m)), next
			}
			if !got.Converged() {
				continue
			}
			converged++
			floats.Add(coverage, hits(got, m))
			// The wrong error takes the new draws to be worth their number.
			mu := mustDraws(t, got, "mu")
			mean, sd := stat.MeanStdDev(mu, nil)
			unweighted += covered(mean, sd/math.Sqrt(float64(len(mu))), m.posterior().Mu)
		}
		floats.Scale(1/converged, coverage)
		t.Logf("%s: %.0f converged; mean, sd, 5%%, 95%% and evidence %.3f; wrong error %.3f", name, converged, coverage, unweighted/converged)
		assert.GreaterOrEqual(t, converged/runs, wanted, name)
		// One share of 400 has an sd of 0.011, so any of twenty may be below 0.93 by chance.
		assert.GreaterOrEqual(t, stat.Mean(coverage, nil), wanted, name)
		assert.Less(t, unweighted/converged, wanted, name)
	}

	// Without four of the six observations the weights have no variance, and yet their k is below 0.7.
	// All three could pass only in runs that lack the far tail, whose errors are too small.
	lessData, old := conjugate{base.prior, base.data[:2]}, base.posterior()
	shifted := func(d nurs.Draw) float64 { return d.X[0] / old.Sigma }
	for name, logRatio := range map[string]func(nurs.Draw) float64{"less data": lessData.from(base), "wider": scaled(1, 1.45), "shifted by an sd": shifted} {
		passed := 0.0
		for _, res := range fits {
			if mustReweight(t, res, logRatio).Converged() {
				passed++
			}
		}
		t.Logf("%s: %.0f converged", name, passed)
		assert.LessOrEqual(t, passed/runs, 0.01, name)
	}
}
