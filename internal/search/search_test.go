package search

import (
	"io"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/oracle/oracletest"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

const chains = 4

// overSquare returns a thorough search with no start, of two coordinates from -15 to 15.
func overSquare() Task {
	task := NewTask(transform.New(make([]transform.Bound, 2), nil), nil, 0)
	for j := range task.Ranges {
		task.Ranges[j] = Range{Quantile: distuv.Uniform{Min: -15, Max: 15}.Quantile}
	}
	task.Priors, task.Chains, task.Regime.Dim = true, chains, 2
	return task
}

// fromStart returns a search about one point, with no ranges.
func fromStart(f func([]float64) float64, y ...float64) Task {
	task := NewTask(transform.New(make([]transform.Bound, len(y)), nil), nil, 0)
	task.Starts, task.Scatter = []oracle.Point{{Y: y, LogP: f(y)}}, true
	task.Chains, task.Regime.Dim = chains, len(y)
	return task
}

func search(f func([]float64) float64, task Task) Result {
	return New(task, Defaults(), rand.New(rand.NewPCG(1, 1))).Run(oracle.Plain(len(task.Ranges), f))
}

// comb has five peaks along its first coordinate.
func comb(y []float64) float64 {
	return 30*math.Cos(y[0]) - y[0]*y[0]/200 - 50*y[1]*y[1] - math.Pow(y[0]/16, 20)
}

// bump is the log of a round Gaussian of mass 2π, about (x, x).
func bump(y []float64, x, sd float64) float64 {
	return -math.Pow(math.Hypot(y[0]-x, y[1]-x)/sd, 2)/2 - 2*math.Log(sd)
}

func oneBump(y []float64) float64 { return bump(y, 2, 1) }

func TestEveryPeakOfACombIsFoundAndTheChainsAreSharedOut(t *testing.T) {
	found := search(comb, overSquare())
	assert.Empty(t, found.Doubts)
	require.Len(t, found.Peaks, 5)
	assert.InDelta(t, 0, found.Peaks[0].Y[0], 0.1)
	teeth := map[float64]bool{}
	for _, y := range found.Starts {
		teeth[math.Round(y[0]/(2*math.Pi))] = true
	}
	assert.Len(t, teeth, chains)
}

func TestANarrowModeIsFoundBesideABroadOne(t *testing.T) {
	// It dominates about a thousandth of the square, and little of that is high.
	found := search(func(y []float64) float64 { return vec.LogAdd(bump(y, -3, 2), bump(y, 8, 0.06)) }, overSquare())
	require.Len(t, found.Peaks, 2)
	assert.InDelta(t, found.Peaks[0].LogMass(), found.Peaks[1].LogMass(), 0.1)
}

func TestASearchThatIsAbandonedAnywhereGivesRoughStarts(t *testing.T) {
	for limit := 1; limit < Defaults().PriorDraws; limit += 1 + limit/8 {
		s := New(overSquare(), Defaults(), rand.New(rand.NewPCG(1, 1)))
		plain := oracle.Plain(2, comb)
		limited := func(dst []float64, form func([]float64, int)) error {
			copy(dst, plain.Eval(len(dst), form))
			if plain.Used() > int64(limit) {
				return io.EOF
			}
			return nil
		}
		require.ErrorIs(t, oracle.Run(limited, nil, func(o *oracle.Oracle) { s.Run(o) }), io.EOF)
		best := plain.Points([][]float64{{1, 1}})[0]
		s.Approach(plain, best, 30)
		rough := s.Rough(best.Y)
		assert.Len(t, rough.Starts, chains)
		assert.True(t, rough.Gaussian.Valid(2))
	}
}

func TestOnePeakFromAStartNeedsNoThoroughSearch(t *testing.T) {
	task := fromStart(oneBump, 30, -30)
	found := search(oneBump, task)
	assert.Empty(t, found.Doubts)
	assert.Zero(t, found.Check.Draws)
	require.Len(t, found.Peaks, 1)
	assert.InDeltaSlice(t, []float64{2, 2}, found.Peaks[0].Y, 0.01)
}

func TestFarStartsFindAModeThatTheStartDoesNotLeadTo(t *testing.T) {
	twins := func(y []float64) float64 { return vec.LogAdd(bump(y, -2, 0.3), bump(y, 2, 0.3)) }
	found := search(twins, fromStart(twins, 2, 2))
	assert.Positive(t, found.Check.Draws)
	assert.Len(t, found.Peaks, 2)
}

func TestASearchThatIsOffIsNotMade(t *testing.T) {
	off := overSquare()
	off.Evals = -1
	found := search(oneBump, off)
	assert.Equal(t, verdict.NotMade, found.Check.Status)
	assert.Len(t, found.Starts, chains)
}

func TestTheSearchDecidesHowRoughTheDensityIs(t *testing.T) {
	for _, size := range []float64{0, 1e-6, 0.3} {
		rough := func(y []float64) float64 { return oneBump(y) + size*math.Sin(1e15*y[0]*y[1]) }
		found := search(rough, fromStart(rough, 1, 1)).Regime
		assert.Equal(t, size > 0.1, found.Noisy(), size)
		assert.InDelta(t, size, found.Roughness, size*0.9, size)
	}
}

func TestMorePeaksThanCanBeWeighedLeaveADoubt(t *testing.T) {
	task := overSquare()
	found := search(func(y []float64) float64 { return 10 * (math.Cos(3*y[0]) + math.Cos(3*y[1])) }, task)
	doubts := found.Doubts
	require.Len(t, doubts, 1)
	assert.Equal(t, verdict.TooManyModes, doubts[0].Kind)
}

func TestNoDensityAnywhereGivesNoStart(t *testing.T) {
	found := search(func([]float64) float64 { return math.Inf(-1) }, overSquare())
	assert.Nil(t, found.Starts)
	assert.Positive(t, found.Check.Draws)
}

// A step resumes by running again.
func TestASearchRepeatsItself(t *testing.T) {
	first := search(comb, overSquare())
	second := search(comb, overSquare())
	assert.Equal(t, first, second)
}

// Down a funnel's neck the density rises without limit, so climbs keep ending higher.
func TestAFunnelsNeckIsNoNews(t *testing.T) {
	o := oracle.Plain(2, func(y []float64) float64 { return -y[0] - y[1]*y[1]*math.Exp(-2*y[0])/2 })
	settings := Defaults()
	settings.Comparable = math.Inf(-1) // So that the widths stay as they are given.
	a := &peakSet{settings: settings}
	a.terrain.Scale = []float64{1, 1}
	at := func(logScale, width float64) *climb.Peak {
		y := []float64{logScale, 0}
		return &climb.Peak{Point: oracle.Point{Y: y, LogP: -logScale}, Gaussian: transport.Diagonal(y, []float64{width, math.Exp(logScale)})}
	}
	a.record(o, at(0, 1))
	a.record(o, at(-10, 0.5))
	assert.False(t, a.several, "higher, but with less mass")
	a.record(o, at(-20, 2))
	assert.True(t, a.several, "higher, and with more")
}

func TestOnlyProminentBumpsCount(t *testing.T) {
	const small, large = prominence / 2, 2 * prominence
	assert.Equal(t, []int{0, 4, 7}, bumpsOf([]float64{large, 0, small, 0, large, large - small, math.Inf(-1), 0}, prominence))
	assert.Empty(t, bumpsOf([]float64{math.Inf(-1), math.Inf(-1)}, prominence))
}

func TestASearchOfADensityThatRisesForEverEndsAtItsOwnLimit(t *testing.T) {
	o := oracle.Plain(2, func(y []float64) float64 { return 10 * (y[0] + y[1]) })
	New(overSquare(), Defaults(), rand.New(rand.NewPCG(1, 1))).Run(o)
	limit := Defaults().BaseEvals + 2*Defaults().EvalsPerDim
	assert.Less(t, o.Used(), 2*limit)
}

// walk is a random walk that is observed at each step. Its first two coordinates are the log
// scales of the steps and of the errors.
func walk(y []float64) float64 {
	logP, last := -(y[0]*y[0]+y[1]*y[1])/8, 0.0
	for i, v := range y[2:] {
		step, miss := (v-last)*math.Exp(-y[0]), (v-math.Sin(float64(i)/3)-math.Sin(float64(i*i))/4)*math.Exp(-y[1])
		logP -= step*step/2 + y[0] + miss*miss/2 + y[1]
		last = v
	}
	return logP
}

// From zeros, a pilot run goes far down the neck of the steps' scale. Rounding there hides the errors'.
func TestTheGraphIsWholeFromAStartOnANeck(t *testing.T) {
	const steps = 30
	for seed := range uint64(8) {
		task := fromStart(walk, make([]float64, 2+steps)...)
		task.Evals = -1
		o := oracle.Plain(2+steps, walk)
		found := New(task, Defaults(), rand.New(rand.NewPCG(seed, 1))).Run(o)
		assert.Len(t, found.Regime.Graph.Edges(2+steps), 2*steps+steps-1, seed)
	}
}

// A task that is run ahead must change nothing that it shares with its step.
func TestWorkAheadChangesNoStep(t *testing.T) {
	for _, c := range []struct {
		f    func([]float64) float64
		task Task
	}{{comb, overSquare()}, {oneBump, fromStart(oneBump, 9, 9)}, {walk, fromStart(walk, make([]float64, 20)...)}} {
		var got Result
		require.NoError(t, oracletest.Eagerly(len(c.task.Ranges), c.f, func(o *oracle.Oracle) {
			got = New(c.task, Defaults(), rand.New(rand.NewPCG(1, 1))).Run(o)
		}))
		assert.Equal(t, search(c.f, c.task), got)
	}
}
