package nurs_test

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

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
