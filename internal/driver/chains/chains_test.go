package chains

import (
	"context"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/kernel/kerneltest"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
)

const count, dim = 3, 2

type normal struct{}

func (normal) LogProb(x []float64) float64 { return -(x[0]*x[0] + x[1]*x[1]) / 2 }

// batched makes a set prefetch, whatever the clock says.
type batched struct{ normal }

func (b batched) LogProbs(_ context.Context, dst []float64, x *mat.Dense) error {
	for i := range dst {
		dst[i] = b.LogProb(x.RawRowView(i))
	}
	return nil
}

// allowing returns a queue that may waste so many evaluations.
func allowing(team *eval.Team, guesses int64) *prefetch.Queue {
	return prefetch.New(team, func() int64 { return guesses })
}

// newSet returns chains at the origin, and a round that hands out a hundred draws of each.
func newSet(t *testing.T, target eval.Density, workers, batch int) (*Set, Round) {
	space, origin := transform.New(make([]transform.Bound, dim), nil), make([]float64, dim)
	team := eval.NewTeam(t.Context(), eval.Model{Target: target, Dim: dim}, workers, batch, eval.Totals{})
	t.Cleanup(team.Close)
	var traces []*draws.Trace
	for range count {
		traces = append(traces, draws.NewTrace(dim+draws.ExtraCols, 0, false))
	}
	engine := func() kernel.Engine { return kerneltest.Neighbour }
	s := New(Config{Seed: 1, Space: space, Engine: engine, Team: team, Queue: allowing(team, 0), Output: Output{Thin: 1}}, make([]State, count), traces)
	s.Place(slices.Repeat([]kernel.Position{{X: origin, Y: origin}}, count))

	learner := adapt.Learner{Settings: adapt.Defaults(), Space: space, Chains: count}
	epoch := learner.Begin(search.Result{Regime: regime.Regime{Dim: dim}, Gaussian: transport.Diagonal(origin, []float64{2, 1})}, nil, space.TrustRegion(origin))
	s.StartEpoch(learner.NewLogs(epoch))
	return s, Round{Kernel: epoch.Kernel, MovesPerDraw: 2, Until: 100, HandOut: 100}
}

// plainDraws returns those of newSet's round with one worker.
func plainDraws(t *testing.T) []draws.Table {
	s, round := newSet(t, normal{}, 1, 0)
	require.NoError(t, s.Advance(round))
	return s.Tables()
}

func TestPrefetchingChangesNoDrawAndWastesNoMoreThanItMay(t *testing.T) {
	plain, round := newSet(t, normal{}, 1, 0)
	require.NoError(t, plain.Advance(round))
	spent, _ := plain.TakeSpent()

	for _, c := range []struct {
		target         eval.Density
		workers, batch int
		guesses        int64
	}{{normal{}, 4, 0, 0}, {batched{}, 1, 0, 0}, {batched{}, 1, 0, 20}, {batched{}, 3, 5, 0}, {batched{}, 3, 5, 1000}} {
		s, _ := newSet(t, c.target, c.workers, c.batch)
		s.Queue = allowing(s.Team, c.guesses)
		require.NoError(t, s.Advance(round))
		s.Team.Close()
		assert.Equal(t, plain.Tables(), s.Tables(), c)
		assert.LessOrEqual(t, s.Team.Totals().Evals, spent+c.guesses, c)
	}
}

func TestHeldDrawsAreHandedOutLaterAsTheyWouldHaveBeen(t *testing.T) {
	s, round := newSet(t, normal{}, 1, 0)
	early := round
	early.Until, early.HandOut = 37, 0
	require.NoError(t, s.Advance(early))
	assert.EqualValues(t, 37, s.Available())
	assert.Zero(t, s.Tables()[0].Rows())

	require.NoError(t, s.Advance(round))
	assert.Equal(t, plainDraws(t), s.Tables())
}

func TestASnapshotAfterAFailureResumesToTheSameDraws(t *testing.T) {
	broken, round := newSet(t, batched{}, 2, 4)
	broken.Output.OnDraw = func(chain int, index int64, _ []float64) error {
		if chain == 1 && index == 40 {
			return io.EOF
		}
		return nil
	}
	require.ErrorIs(t, broken.Advance(round), io.EOF)

	fresh, _ := newSet(t, normal{}, 1, 0)
	var traces []*draws.Trace
	broken.each(func(c *chain) { traces = append(traces, c.trace) })
	resumed := New(fresh.Config, broken.Snapshot(false).States, traces)
	require.NoError(t, resumed.Advance(round))
	assert.Equal(t, plainDraws(t), resumed.Tables())
}

func TestThinningKeepsEveryNthDrawAndAllOfTheCost(t *testing.T) {
	const thin = 4
	s, round := newSet(t, normal{}, 1, 0)
	s.Output.Thin = thin
	require.NoError(t, s.Advance(round))
	all, evals := plainDraws(t), 0.0
	for c, table := range s.Tables() {
		require.Equal(t, all[c].Rows()/thin, table.Rows())
		for i := range table.Rows() {
			assert.Equal(t, all[c].Row(thin*i + thin - 1)[:dim], table.Row(i)[:dim])
			evals += table.Row(i)[dim+draws.ColEvals]
		}
	}
	assert.EqualValues(t, s.Team.Totals().Evals, evals)
}

// spendAll takes the chains as far as some evaluations are sure to pay for.
func spendAll(t *testing.T, s *Set, round Round, evals int64) {
	for {
		made, _ := s.Made()
		round.Until = s.Afford(round, round.HandOut, evals)
		require.NoError(t, s.Advance(round))
		spent, _ := s.TakeSpent()
		evals -= spent
		require.GreaterOrEqual(t, evals, int64(0))
		if round.Until == made {
			return
		}
	}
}

func TestABudgetEndsAtTheSameDrawWhereverTheChainsWereInterrupted(t *testing.T) {
	for evals := int64(300); evals < 800; evals += 37 {
		whole, round := newSet(t, normal{}, 1, 0)
		spendAll(t, whole, round, evals)

		broken, _ := newSet(t, normal{}, 1, 0)
		broken.round = round
		for range 31 { // One chain gets ahead, and stops within a draw.
			require.NoError(t, broken.Team.Spread(1, func(w *eval.Worker, _ int) error { return broken.step(broken.chains[1], valuesBy(w)) }))
		}
		spendAll(t, broken, round, evals)
		assert.Equal(t, whole.Tables(), broken.Tables(), evals)
	}
}

func TestDiscardedDrawsCountForNothingButRoughOnes(t *testing.T) {
	s, round := newSet(t, normal{}, 1, 0)
	round.HandOut = 0
	require.NoError(t, s.Advance(round))
	require.Positive(t, s.Ratios().Count)
	s.Discard(round.Until)
	assert.Zero(t, s.Available())
	assert.Zero(t, s.Ratios().Count)

	s.Output.OnDraw = func(int, int64, []float64) error { return io.EOF }
	var traces []*draws.Trace
	s.each(func(c *chain) { traces = append(traces, c.trace) })
	require.NoError(t, s.Rough(traces, round.Until, round.Until, false))
	assert.Equal(t, plainDraws(t), s.Tables())
	assert.ErrorIs(t, s.Rough(traces, round.Until+1, round.Until+1, false), ErrFewer)
}
