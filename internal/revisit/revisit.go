// Package revisit calls the caller's code on the draws of a finished run.
package revisit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/pool"
)

// Func sets dst from a scratch copy of a chain's row.
type Func func(dst []float64, chain, index int, row []float64) error

// Failure is an error or a panic of a Func, and the draw at which it came.
type Failure struct {
	Chain, Index int
	Err          error
}

func (f *Failure) Error() string { return f.Err.Error() }

// stay is the rows of a chain, from first up to end, that hold one draw.
type stay struct{ chain, first, end int }

// Each returns for each chain a table of the width values that f gives at each row. A value that f
// does not set is NaN. It calls f once for a run of repeated draws, on up to so many workers.
// The error is that of ctx, or the *Failure of the earliest draw that had one.
func Each(ctx context.Context, workers int, chains []draws.Table, width int, f Func) ([]draws.Table, error) {
	values := make([]draws.Table, len(chains))
	for c, t := range chains {
		values[c] = draws.Table{Width: width, Data: slices.Repeat([]float64{math.NaN()}, t.Rows()*width)}
	}
	stays := staysOf(chains)
	scratch := make([][]float64, workers)
	failed, err := pool.Each(workers, len(stays), func(worker, i int) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		s := stays[i]
		scratch[worker] = append(scratch[worker][:0], chains[s.chain].Row(s.first)...)
		dst := slices.Clip(values[s.chain].Row(s.first))
		var err error
		panicked := eval.Protect(func() { err = f(dst, s.chain, s.first, scratch[worker]) })
		for repeat := s.first + 1; repeat < s.end; repeat++ {
			copy(values[s.chain].Row(repeat), dst)
		}
		return cmp.Or(panicked, err)
	})
	switch {
	case err == nil:
		return values, nil
	case ctx.Err() != nil: // A model that the context stopped may report that in its own words.
		return nil, ctx.Err()
	}
	return nil, &Failure{stays[failed].chain, stays[failed].first, err}
}

func staysOf(chains []draws.Table) (stays []stay) {
	for c, t := range chains {
		for i := range t.Rows() {
			if i == 0 || !repeatsLast(t, i) {
				stays = append(stays, stay{chain: c, first: i})
			}
			stays[len(stays)-1].end = i + 1
		}
	}
	return stays
}

// repeatsLast reports whether row i has the same bits as the one before, as far as its log density.
// The later columns describe the move and not the draw.
func repeatsLast(t draws.Table, i int) bool {
	end := t.Width - draws.ExtraCols + draws.ColLogProb + 1
	sameBits := func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
	return slices.EqualFunc(t.Row(i - 1)[:end], t.Row(i)[:end], sameBits)
}
