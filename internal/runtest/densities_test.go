package runtest_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

type density = nurs.LogDensityFunc

func normalLogProb(x []float64) float64 {
	var sum float64
	for _, v := range x {
		sum += v * v
	}
	return -sum / 2
}

var normal = nurs.LogDensityFunc(normalLogProb)

// normalExcept is the standard normal, but has the value v where x[0] is in (lo, hi).
func normalExcept(lo, hi, v float64) nurs.LogDensityFunc {
	return func(x []float64) float64 {
		if x[0] > lo && x[0] < hi {
			return v
		}
		return normalLogProb(x)
	}
}

var (
	inf            = math.Inf(1)
	halfNormal     = normalExcept(-inf, 0, -inf)
	halfNormalMean = math.Sqrt(2 / math.Pi)
	halfNormalSD   = math.Sqrt(1 - 2/math.Pi)
)

// scribbling returns f, changed to fill its argument with NaN.
func scribbling(f nurs.LogDensity) nurs.LogDensityFunc {
	return func(x []float64) float64 {
		v := f.LogProb(x)
		for j := range x {
			x[j] = math.NaN()
		}
		return v
	}
}

// batched is the batch form of a density. It records the size of each call.
type batched struct {
	nurs.LogDensity
	fail func(call int) error

	mu    sync.Mutex
	sizes []int
}

func (b *batched) LogProbs(_ context.Context, dst []float64, x *mat.Dense) error {
	b.mu.Lock()
	b.sizes = append(b.sizes, len(dst))
	call := len(b.sizes)
	b.mu.Unlock()
	for i := range dst {
		dst[i] = b.LogProb(x.RawRowView(i))
	}
	if b.fail != nil {
		return b.fail(call)
	}
	return nil
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// gauge records the most calls that were in progress at once.
type gauge struct{ now, most atomic.Int64 }

func (g *gauge) LogProb(x []float64) float64 {
	n := g.now.Add(1)
	defer g.now.Add(-1)
	for most := g.most.Load(); n > most && !g.most.CompareAndSwap(most, n); most = g.most.Load() {
	}
	time.Sleep(200 * time.Microsecond)
	return normalLogProb(x)
}

// counting counts the calls to a density.
type counting struct {
	nurs.LogDensity
	calls atomic.Int64
	hook  func(call int64)
}

func (c *counting) LogProb(x []float64) float64 {
	if n := c.calls.Add(1); c.hook != nil {
		c.hook(n)
	}
	return c.LogDensity.LogProb(x)
}

var banana = nurs.LogDensityFunc(targets.Banana().LogProb)

var flat = density(func([]float64) float64 { return 0 })

// mixture has the given weight at N(+at, 1) in each coordinate, and the rest at N(-at, 1).
func mixture(weight, at float64) density {
	return func(x []float64) float64 {
		sum := floats.Sum(x)
		return normalLogProb(x) + floats.LogSumExp([]float64{math.Log(weight) + at*sum, math.Log1p(-weight) - at*sum})
	}
}

// realTargets returns the posteriordb targets, or skips if there is no data.
func realTargets(tb testing.TB) (six []*targets.Target, centred *targets.Target) {
	six, centred, err := targets.Real()
	if errors.Is(err, targets.ErrNoData) {
		tb.Skip(err)
	}
	require.NoError(tb, err)
	return six, centred
}

func realTarget(tb testing.TB, name string) *targets.Target {
	six, _ := realTargets(tb)
	return six[slices.IndexFunc(six, func(t *targets.Target) bool { return t.Name == name })]
}
