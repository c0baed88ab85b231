package kernel

import (
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
)

// The local moves need the paper's orbit engine, and are tested beside it in the root package.

func TestEveryStreamIsItsOwnAndRepeats(t *testing.T) {
	var firsts, further []float64
	seen := map[float64]bool{}
	for n := range 8000 {
		s := Stream{Seed: uint64(n % 20), Owner: n/20%20 - 1, Number: int64(n / 400)}
		first := s.Rand().Float64()
		require.Equal(t, first, s.Rand().Float64())
		firsts = append(firsts, first)
		seen[first] = true

		inOneRun := Stream{Seed: 1, Owner: n%20 - 1, Number: int64(n / 20)}
		further = append(further, inOneRun.uniform(0), inOneRun.uniform(1))
	}
	assert.Len(t, seen, len(firsts))
	assert.Greater(t, stattest.UniformP(firsts), stattest.Alpha)
	assert.Greater(t, stattest.UniformP(further), stattest.Alpha)
}

var threeMoves = Kernel{Moves: []Move{
	{Share: 0.7, Doublings: 1}, {Doublings: 2}, {Share: 0.25, Doublings: 3}, {Share: 0.05, Doublings: MaxDoublings, Shift: true}, {Doublings: 1},
}}

func TestAnyStretchOfMovesHasEachInItsShare(t *testing.T) {
	const length = 1000
	for _, first := range []int64{0, 12_345, 1 << 50} {
		counts := make([]float64, len(threeMoves.Moves))
		for n := range int64(length) {
			counts[threeMoves.At(first+n)]++
		}
		for i, m := range threeMoves.Moves {
			// The sequence's discrepancy grows as a log. Random choices would be off by about 14.
			assert.InDelta(t, m.Share*length, counts[i], math.Log(length))
			assert.Equal(t, m.Share == 0, counts[i] == 0)
		}
	}
}

func TestAffordGivesTheMostMovesThatAreSureToFit(t *testing.T) {
	cost := func(first, moves int64) (evals int64) {
		for i := range moves {
			evals += int64(threeMoves.Moves[threeMoves.At(first+i)].MostEvals())
		}
		return evals
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		first, most, evals := rng.Int64N(1000), rng.Int64N(30), rng.Int64N(200)
		n := threeMoves.Afford(first, most, evals)
		require.LessOrEqual(t, n, most)
		require.LessOrEqual(t, cost(first, n), evals)
		require.True(t, n == most || cost(first, n+1) > evals)
	}
}

var realLine = transform.New(make([]transform.Bound, 1), nil)

// offCentre returns a kernel of independence proposals that suit a standard normal poorly.
func offCentre() *Kernel {
	base := transport.StudentT{Nu: 5, Scale: 1}
	maps := proposal.Maps{Linear: transport.Diagonal([]float64{1}, []float64{1.5}), Best: base, Heavy: base, HeavyLinear: base}
	return &Kernel{
		Proposal: proposal.New(proposal.NewSpace(realLine.Ranges())).WithMaps(maps, 1), AxisScale: []float64{1},
		Region: realLine.TrustRegion([]float64{0}), Moves: []Move{{Kind: Independence, Share: 1, Doublings: 1}},
	}
}

func normalAt(x float64) *Position {
	return &Position{X: []float64{x}, Y: []float64{x}, LogProb: distuv.UnitNormal.LogProb(x)}
}

func normalValues(at []*Position) error {
	for _, p := range at {
		p.LogProb = distuv.UnitNormal.LogProb(p.X[0])
	}
	return nil
}

func TestIndependenceProposalsAreExactAndWeighTheIntegral(t *testing.T) {
	k, mover, rng := offCentre(), NewMover(realLine, nil), rand.New(rand.NewPCG(1, 1))
	var right, wrong, weights []float64
	for n := range int64(20_000) {
		from := normalAt(rng.NormFloat64())
		out, err := mover.Move(Task{Kernel: k, Stream: Stream{Number: n}}, from, normalValues)
		require.NoError(t, err)
		right = append(right, distuv.UnitNormal.CDF(out.To.X[0]))
		weights = append(weights, math.Exp(out.LogWeight))

		to := from // under Metropolis's rule, which leaves out the proposal's density
		if out.Proposed != nil && rng.Float64() < math.Exp(out.Proposed.LogP()-from.LogP()) {
			to = out.Proposed
		}
		wrong = append(wrong, distuv.UnitNormal.CDF(to.X[0]))
	}
	assert.Greater(t, stattest.UniformP(right), stattest.Alpha)
	assert.Less(t, stattest.UniformP(wrong), stattest.Alpha)
	mean, se := stattest.Mean(weights)
	assert.InDelta(t, 1, mean, stattest.Limit*se)
}

func TestAChainStaysWhereTheDensityIsNaNOrFails(t *testing.T) {
	task, mover, from := Task{Kernel: offCentre()}, NewMover(realLine, nil), normalAt(30)
	out, err := mover.Move(task, from, func(at []*Position) error {
		at[0].LogProb = math.NaN()
		return nil
	})
	require.NoError(t, err)
	assert.Same(t, from, out.To)
	assert.True(t, out.NaN)
	assert.Equal(t, math.Inf(-1), out.LogWeight)

	out, err = mover.Move(task, from, func([]*Position) error { return io.EOF })
	assert.Equal(t, io.EOF, err)
	assert.Same(t, from, out.To)
	assert.Equal(t, normalAt(30), from)
}

func TestAProposalFarPastTheTrustRegionIsNotEvaluated(t *testing.T) {
	k := offCentre()
	k.Proposal.Maps.Linear = transport.Diagonal([]float64{1e9}, []float64{1})
	out, err := NewMover(realLine, nil).Move(Task{Kernel: k}, normalAt(0), func([]*Position) error { return io.EOF })
	require.NoError(t, err)
	assert.Zero(t, out.Tally.Evals)
}

func TestADamagedKernelIsNotValid(t *testing.T) {
	assert.True(t, offCentre().Valid(1))
	assert.False(t, offCentre().Valid(2))
	for name, damage := range map[string]func(*Kernel){
		"no proposal":    func(k *Kernel) { k.Proposal = nil },
		"no region":      func(k *Kernel) { k.Region = nil },
		"no moves":       func(k *Kernel) { k.Moves = nil },
		"unknown kind":   func(k *Kernel) { k.Moves[0].Kind = kinds },
		"long orbit":     func(k *Kernel) { k.Moves[0].Doublings = MaxDoublings + 1 },
		"NaN spacing":    func(k *Kernel) { k.Moves[0].Spacing = math.NaN() },
		"arc of no axes": func(k *Kernel) { k.Moves[0].Kind = Arc },
	} {
		k := offCentre()
		damage(k)
		assert.False(t, k.Valid(1), name)
	}
}
