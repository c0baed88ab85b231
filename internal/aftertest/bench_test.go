package aftertest_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

// exactDraws returns four chains of independent draws from base's posterior, with one log likelihood.
func exactDraws(b *testing.B, total int) *nurs.Result {
	const chains = 4
	res, law := &nurs.Result{Names: []string{"mu"}}, base.posterior()
	law.Src = rand.NewPCG(1, 2)
	for range chains {
		x, logProbs := make([]float64, total/chains), make([]float64, total/chains)
		for i := range x {
			x[i] = law.Rand()
			logProbs[i] = base.logJoint(x[i])
		}
		res.Chains, res.LogProbs = append(res.Chains, mat.NewDense(len(x), 1, x)), append(res.LogProbs, logProbs)
	}
	return conjugate{base.prior, base.data[:1]}.withLogLik(b, res, 0)
}

// BenchmarkAfterTheFit reports time and allocation for each draw, which should change little with their number.
func BenchmarkAfterTheFit(b *testing.B) {
	for _, total := range []int{100_000, 1_000_000} {
		res := exactDraws(b, total)
		data := mustMarshal(b, res)
		measure := func(name string, f func() error) {
			b.Run(fmt.Sprint(name, "/", total), func(b *testing.B) {
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				for b.Loop() {
					require.NoError(b, f())
				}
				runtime.ReadMemStats(&after)
				draws := float64(b.N * total)
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/draws, "ns/draw")
				b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/draws, "B/draw")
			})
		}
		logRatio := func(d nurs.Draw) (float64, error) { return d.X[0], nil }
		measure("Draws", func() error { return errorOf(res.Draws("mu")) })
		measure("Quantiles", func() error { return errorOf(res.Quantiles("mu", 0.025, 0.975)) })
		measure("String", func() error { return errorOf(res.String(), nil) })
		measure("Derive", func() error { return errorOf(res.Derive(background, 1, []string{"y"}, replicate)) })
		measure("Reweight", func() error { return errorOf(res.Reweight(background, 1, logRatio)) })
		measure("LOO", func() error { return errorOf(res.LOO("log_lik")) })
		measure("Marshal", func() error { return errorOf(json.Marshal(res)) })
		measure("Unmarshal", func() error { return json.Unmarshal(data, new(nurs.Result)) })
	}
}

func errorOf[T any](_ T, err error) error { return err }
