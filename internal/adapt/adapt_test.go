package adapt

import (
	"bytes"
	"encoding/gob"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/kernel/kerneltest"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/oracle/oracletest"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

const chains = 4

// miniature is a run in the plane with no driver.
type miniature struct {
	*Learner
	logProb func(y []float64) float64
	state   *State
	at      [chains]kernel.Position
	rng     *rand.Rand
}

// begin starts all the chains at the origin, after a search that found unit peaks at some
// places on the first axis.
func begin(logProb func([]float64) float64, peaks ...float64) *miniature {
	space, origin := transform.New(make([]transform.Bound, 2), nil), []float64{0, 0}
	m := &miniature{Learner: &Learner{Settings: Defaults(), Space: space, Chains: chains}, logProb: logProb, rng: rand.New(rand.NewPCG(1, 1))}
	found := search.Result{Gaussian: transport.Diagonal(origin, []float64{1, 1}), Regime: regime.Regime{Dim: 2}}
	for basin, x := range peaks {
		y := []float64{x, 0}
		peak := climb.Peak{Point: oracle.Point{Y: y, LogP: logProb(y)}, Gaussian: transport.Diagonal(y, []float64{1, 1})}
		found.Peaks = append(found.Peaks, search.Peak{Peak: peak, Basin: basin})
	}
	m.state = m.Begin(found, nil, space.TrustRegion(origin))
	for c := range m.at {
		m.at[c].Set(&kernel.Position{X: origin, Y: origin, LogProb: logProb(origin)})
	}
	return m
}

func (m *miniature) oracle() *oracle.Oracle {
	return oracle.Plain(2, m.logProb)
}

// epoch takes the chains through one, and returns their logs.
func (m *miniature) epoch() []*Log {
	values := func(at []*kernel.Position) error {
		for _, p := range at {
			p.LogProb = m.logProb(p.X)
		}
		return nil
	}
	logs, k, mover := m.NewLogs(m.state), m.state.Kernel, kernel.NewMover(m.Space, kerneltest.Neighbour)
	for c, log := range logs {
		for n := range m.state.Draws * m.state.MovesPerDraw {
			move := k.At(n)
			task := kernel.Task{Kernel: k, Move: move, Turn: log.Tallies[move].Count, Stream: kernel.Stream{Seed: m.rng.Uint64()}}
			out, _ := mover.Move(task, &m.at[c], values)
			log.Record(move, &m.at[c], out)
			m.at[c].Set(out.To)
		}
	}
	return logs
}

func (m *miniature) learn(logs []*Log) (review Review) {
	m.state, review = m.Learn(m.oracle(), m.state, logs, WarmingUp, m.rng)
	return review
}

// close makes the closing audit of the draws in some logs.
func (m *miniature) close(logs []*Log, hopeless bool) Report {
	held := Held{Hopeless: hopeless}
	for _, log := range logs {
		held.Chains = append(held.Chains, log.Draws)
	}
	_, report := m.Close(m.oracle(), m.state, logs, held, rand.New(rand.NewPCG(2, 2)))
	return report
}

func normal(y []float64) float64 { return -(y[0]*y[0] + y[1]*y[1]) / 2 }

const twinAt = 20

func twins(y []float64) float64 { return vec.LogAdd(normal(y), normal([]float64{y[0] - twinAt, y[1]})) }

func TestEpochsGrowUntilTheProposalFits(t *testing.T) {
	m := begin(func(y []float64) float64 { return normal([]float64{y[0] / 5, 4*y[1] - y[0]}) }, 0)
	for epochs, ready := 0, false; !ready; epochs++ {
		require.Less(t, epochs, 15)
		size := m.state.Size
		ready = m.learn(m.epoch()).Ready
		require.True(t, m.state.Valid(2))
		assert.Greater(t, m.state.Size, size)
		total := 0.0
		for _, move := range m.state.Kernel.Moves {
			total += move.Share
		}
		assert.InDelta(t, 1, total, 1e-12)
	}
	assert.InDelta(t, math.Log(5), math.Log(m.state.Kernel.Proposal.Maps.Linear.SD(0)), math.Ln2)
	proposals := m.epoch()[0].Tallies[independence]
	assert.Greater(t, proposals.Moved, proposals.Count/2)
}

func encoded(t *testing.T, s *State) []byte {
	var b bytes.Buffer
	require.NoError(t, gob.NewEncoder(&b).Encode(s))
	return b.Bytes()
}

// A state is saved while the next is learnt, and a resumed run learns from what was saved.
func TestAStateNeverChangesAndLosesNothingInAGob(t *testing.T) {
	m := begin(twins, 0, twinAt)
	for range 3 {
		logs, saved := m.epoch(), encoded(t, m.state)
		m.close(logs, true)
		want, _ := m.Learn(m.oracle(), m.state, logs, WarmingUp, rand.New(rand.NewPCG(3, 3)))
		require.True(t, bytes.Equal(saved, encoded(t, m.state)))

		loaded := new(State)
		require.NoError(t, gob.NewDecoder(bytes.NewReader(saved)).Decode(loaded))
		got, _ := m.Learn(m.oracle(), loaded, logs, WarmingUp, rand.New(rand.NewPCG(3, 3)))
		require.True(t, bytes.Equal(encoded(t, want), encoded(t, got)))
		m.state = want
	}
}

func TestAnOutlierChainFollowsAnotherUnlessItsDrawsAreReleased(t *testing.T) {
	m := begin(normal, 0)
	logs := m.epoch()
	for i := range logs[2].Draws {
		logs[2].Draws[i].LogP -= 1000
	}
	_, released := m.Learn(m.oracle(), m.state, logs, Released, m.rng)
	assert.Nil(t, released.Leaders)

	review := m.learn(logs)
	require.Len(t, review.Leaders, chains)
	assert.NotEqual(t, 2, review.Leaders[2])
	assert.Equal(t, []int{0, 1, 3}, slices.Delete(review.Leaders, 2, 3))
	assert.True(t, review.Unsettled)
	assert.False(t, review.Ready)
}

func TestChainsThatAreStillClimbingAreNotReady(t *testing.T) {
	m := begin(func(y []float64) float64 { return normal([]float64{y[0] - 500, y[1]}) }, 0)
	review := m.learn(m.epoch())
	assert.True(t, review.Unsettled)
	assert.False(t, review.Ready)
}

func TestTheClosingAuditMakesEveryCheckAndTellsTheModesApart(t *testing.T) {
	m := begin(twins, 0, twinAt)
	m.learn(m.epoch())
	m.learn(m.epoch())
	report := m.close(m.epoch(), false)
	assert.ElementsMatch(t, verdict.AllChecks(verdict.Complete)[1:], report.Checks, "all but the search")
	assert.Empty(t, report.Doubts)
	assert.Equal(t, 2, report.Modes.Count)
}

func TestDrawsThatLackAPeakAreReplacedOrDoubted(t *testing.T) {
	m := begin(twins, 0)
	m.state.Peaks = append(m.state.Peaks, m.oracle().Points([][]float64{{twinAt, 0}})...)
	logs := m.epoch()
	assert.True(t, m.close(logs, false).Replace)

	doubts := m.close(logs, true).Doubts
	require.Len(t, doubts, 1)
	assert.Equal(t, verdict.MissedMass, doubts[0].Kind)
	assert.InDelta(t, twinAt, doubts[0].At[0], 5)
}

func TestWithLinesOnlyThereIsNoOtherMoveAndNoAudit(t *testing.T) {
	m := begin(normal, 0)
	m.state = m.Begin(search.Result{Regime: regime.Regime{Dim: 2, LinesOnly: true}, Gaussian: m.state.Kernel.Proposal.Maps.Linear}, nil, m.state.Kernel.Region)
	m.learn(m.epoch())
	for _, move := range m.state.Kernel.Moves {
		assert.Equal(t, move.Kind == kernel.Line, move.Share > 0, move.Kind)
	}
	assert.Contains(t, m.close(m.epoch(), true).Checks, verdict.Check{Name: verdict.Audit, Status: verdict.NotMade})
}

func TestALogStaysSmallHoweverLongItsEpoch(t *testing.T) {
	m := begin(normal, 0)
	m.state.Draws = 20_000
	for _, log := range m.epoch() {
		assert.True(t, log.Valid(2))
		assert.LessOrEqual(t, len(log.Draws), (loggedDraws+2*loggedPerDim)/chains)
		assert.LessOrEqual(t, len(log.Proposed), 1+loggedProposals/chains)
	}
}

func TestOneLongStayDoesNotSpaceKeptDrawsFarApart(t *testing.T) {
	m := begin(normal, 0)
	for range 12 {
		m.learn(m.epoch())
	}
	logs := m.epoch()
	stay := logs[0].Draws[len(logs[0].Draws)/4:]
	for i := range stay {
		stay[i] = oracle.Point{Y: []float64{3, 3}, LogP: -9}
	}
	inWarmup, _ := m.Learn(m.oracle(), m.state, logs, WarmingUp, m.rng)
	require.Greater(t, inWarmup.MovesPerDraw, 10*m.state.MovesPerDraw, "the stay must make the epoch seem slow")
	for _, fate := range []Fate{Holding, Released} {
		kept, _ := m.Learn(m.oracle(), m.state, logs, fate, m.rng)
		assert.LessOrEqual(t, kept.MovesPerDraw, mostThinning*m.state.MovesPerDraw)
	}
}

func TestWarmupEndsSoonerOnceItStopsPaying(t *testing.T) {
	m := begin(normal, 0)
	enough := m.EnoughESS + 2*m.EnoughESSPerDim
	e := &epoch{Sample: Sample{ESS: enough / 2}, leastESS: enough / 2, tallies: []kernel.Tally{{Evals: 1000}}}
	improving, stalled := &State{Yield: e.yield() / 2}, &State{Yield: e.yield()}
	const poorFit, lacking = 1, 0.5
	assert.False(t, m.learntEnough(e, improving, poorFit, 0))
	assert.True(t, m.learntEnough(e, stalled, poorFit, 0))
	assert.True(t, m.learntEnough(e, stalled, poorFit, lacking), "a poor fit always lacks some mass")

	e.leastESS = 2
	assert.False(t, m.learntEnough(e, stalled, poorFit, 0), "a chain that is stuck has not warmed up")
}

// A task that is run ahead must change nothing that it shares with its step.
func TestWorkAheadChangesNoStep(t *testing.T) {
	m := begin(func(y []float64) float64 { return twins([]float64{y[0], y[1] - math.Sin(3*y[0])}) }, 0, twinAt)
	logs := m.epoch()
	held := Held{Chains: [][]oracle.Point{logs[0].Draws, logs[1].Draws}}
	closed := func(o *oracle.Oracle) []byte {
		s, _ := m.Close(o, m.state, logs, held, rand.New(rand.NewPCG(2, 2)))
		return encoded(t, s)
	}
	want := closed(m.oracle())
	require.NoError(t, oracletest.Eagerly(2, m.logProb, func(o *oracle.Oracle) { assert.True(t, bytes.Equal(want, closed(o))) }))
}
