package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/warmup"
)

// awkward has a curved funnel in its first two coordinates, an angle, and an
// exponential behind a declared bound. It can be drawn from exactly.
type awkward struct{}

func (awkward) standard(x []float64) float64 { return (x[1] - x[0]*x[0]/2) * math.Exp(-x[0]/2) }

func (a awkward) LogProb(x []float64) float64 {
	z := a.standard(x)
	return -(x[0]*x[0]+z*z+x[0])/2 + math.Log1p(0.8*math.Cos(x[2])) - x[3]
}

func (awkward) draw(rng *rand.Rand) []float64 {
	x0, angle := rng.NormFloat64(), 0.0
	for ok := false; !ok; ok = 1.8*rng.Float64() < 1+0.8*math.Cos(angle) {
		angle = 2 * math.Pi * rng.Float64()
	}
	return []float64{x0, x0*x0/2 + math.Exp(x0/2)*rng.NormFloat64(), angle, rng.ExpFloat64()}
}

// uniforms returns statistics of x that are uniform if x is an exact draw.
func (a awkward) uniforms(x []float64) []float64 {
	z := a.standard(x)
	return []float64{
		distuv.UnitNormal.CDF(x[0]), distuv.UnitNormal.CDF(z), math.Exp(-(x[0]*x[0] + z*z) / 2),
		(x[2] + 0.8*math.Sin(x[2])) / (2 * math.Pi), math.Exp(-x[3]),
	}
}

var awkwardSpace = transform.New([]transform.Bound{{}, {}, {Kind: transform.Periodic, Hi: 2 * math.Pi}, {Kind: transform.Above}}, make([]float64, 4))

func (a awkward) position(rng *rand.Rand) *chain.Position {
	x := a.draw(rng)
	return &chain.Position{X: x, Y: awkwardSpace.FromUser(x), LogProb: a.LogProb(x), LogJac: math.Log(x[3])}
}

func (a awkward) values(at []*chain.Position) error {
	for _, p := range at {
		p.LogProb = a.LogProb(p.X)
	}
	return nil
}

// learnt returns warm-up's moves, with maps that are fitted to draws of awkward.
func learnt(t *testing.T) *move.Plan {
	rng, ys := rand.New(rand.NewPCG(1, 1)), make([][]float64, 2000)
	for i := range ys {
		ys[i] = awkward{}.position(rng).Y
	}
	goal := warmup.Goal{Budget: 1e6, ESS: 1000}
	tuner := warmup.Scout(ys[0], awkwardSpace.Periods(), 4, goal)
	tuner.Begin(tuner.Plan.Linear.Refit(ys, 2000), ys[:400], mixture.New(awkwardSpace.Ranges()), 0, goal)
	tuner.Plan.Curved = transport.Defaults().FitCurved(ys, 2000, nil, false)
	require.NotNil(t, tuner.Plan.Curved)
	tuner.Plan.Moves[slices.IndexFunc(tuner.Plan.Moves, func(m move.Move) bool { return m.Kind == move.Arc && m.Axes < 4 })].Axes = 3
	tuner.Plan.Mixture = withBlobs(tuner.Plan)
	return tuner.Plan
}

// making returns a function that makes move k of the plan.
func making(t *testing.T, plan *move.Plan, k int, fence *transform.TrustRegion) func(*chain.Position, int64) []float64 {
	mover := chain.NewMover(awkwardSpace, newCurveEngine())
	return func(from *chain.Position, turn int64) []float64 {
		task := chain.Task{Plan: plan, Move: &plan.Moves[k], AxisScale: plan.AxisScale, Turn: turn, Fence: fence, Stream: chain.Stream{Seed: 3, Number: turn}}
		out, err := mover.Move(&task, from, awkward{}.values)
		require.NoError(t, err)
		return out.To.X
	}
}

// withBlobs returns a mixture of the plan's maps and a blob in each chart. The
// blobs are cut by the bound and by the seam.
func withBlobs(plan *move.Plan) *mixture.Mixture {
	shape := mat.NewDense(4, 4, []float64{0.8, 0, 0, 0, 0.5, 1, 0, 0, 0.3, -1, 2, 0, 0.2, 0, -0.4, 0.7})
	m := mixture.New(awkwardSpace.Ranges()).WithMaps(plan.Linear, plan.Curved, [3]transport.StudentT{{Nu: 30, Scale: 1}, {Nu: 4, Scale: 0.8}, {Nu: 3, Scale: 1}}, 1)
	return m.With([]*mixture.Blob{
		mixture.BlobOf(mixture.Natural, transport.Triangular([]float64{0.5, 1, 6, 0.3}, shape)),
		mixture.BlobOf(mixture.Free, transport.Triangular([]float64{-1, 0, 1, -1}, shape)),
	}, []float64{1, 0.5})
}

// tightFence stands in the midst of awkward's mass.
func tightFence() *transform.TrustRegion {
	fence := awkwardSpace.TrustRegion([]float64{-4, 4, 0, 3})
	fence.Kinds[0], fence.Kinds[1] = transform.Above, transform.Above
	return fence
}

// misfitted returns plan with maps, references and an archive that have nothing
// to do with the target.
func misfitted(plan *move.Plan) *move.Plan {
	bad := *plan
	bad.Linear = transport.Triangular([]float64{1, -1, 2.5, 0.7}, mat.NewDense(4, 4, []float64{0.6, 0, 0, 0, -1, 2, 0, 0, 0.5, 1, 1.5, 0, 0.3, 0, -0.4, 0.7}))
	bad.Archive = [][]float64{{0, 0, 0, 0}, {1, 2, 4, -1}, {-1, 0.5, 1, 0.3}}
	bad.Curved = new(transport.Curved)
	for j, coord := range []int{1, 3, 0, 2} {
		row := transport.Row{Coord: coord, Heavy: j == 2, Loc: 0.3, Scale: 1.3, Parents: []int{0, 1, 2}[:j], Linear: []float64{-0.3, 0.2, 0.4}[:j], Shape: transport.Shape{Shift: 0.2, Unit: 0.9, Left: 0.4, Right: 2.5}}
		if j > 0 {
			row.Mean = []transport.Term{{Kind: transport.Product, Coef: -0.1}}
			row.Spread = []transport.Term{{Kind: transport.Hinge, A: j - 1, Knot: -0.5, Coef: 0.4}}
		}
		bad.Curved.Rows = append(bad.Curved.Rows, row)
	}
	bad.Mixture = withBlobs(&bad)
	bad.Moves = append([]move.Move(nil), plan.Moves...)
	for k := range bad.Moves {
		bad.Moves[k].Reference = transport.StudentT{Nu: 3, Scale: 0.7}
	}
	return &bad
}

// oneStep makes one move from each of many exact draws. It returns the least
// p-value of the results, and the share of them that moved.
func oneStep(t *testing.T, step func(from *chain.Position, turn int64) []float64) (p, moved float64) {
	const n = 40_000
	rng := rand.New(rand.NewPCG(2, 2))
	var u [5][]float64
	for i := range n {
		from := awkward{}.position(rng)
		x, next := from.X, step(from, int64(i))
		for k, v := range (awkward{}).uniforms(next) {
			u[k] = append(u[k], v)
		}
		if math.Abs(next[3]-x[3])+math.Abs(next[2]-x[2])+math.Abs(next[1]-x[1])+math.Abs(next[0]-x[0]) > 1e-9 {
			moved += 1.0 / n
		}
	}
	p = 1
	for _, values := range u {
		p = min(p, stattest.UniformP(values))
	}
	t.Logf("p = %.2g, moved %.2f", p, moved)
	return p, moved
}

func TestEveryMoveKeepsExactDrawsExact(t *testing.T) {
	for fit, plan := range map[string]*move.Plan{"learnt": learnt(t), "wrong": misfitted(learnt(t))} {
		for k := range plan.Moves {
			t.Run(fmt.Sprint(fit, "/", k), func(t *testing.T) {
				t.Parallel()
				fence := tightFence()
				if fit == "learnt" {
					fence.Include([]float64{99, -99, 0, -99})
					fence.Include([]float64{-99, 99, 0, 99})
				}
				p, moved := oneStep(t, making(t, plan, k, fence))
				assert.Greater(t, p, stattest.Alpha)
				assert.Greater(t, moved, 0.03, "a move that stays put proves nothing")
			})
		}
	}
}

// TestOneStepCatchesWrongMoves runs the engine along each kind of curve with one
// correction left out of the weight.
func TestOneStepCatchesWrongMoves(t *testing.T) {
	curve, grow, rng := move.NewCurve(4), newCurveEngine(), rand.New(rand.NewPCG(3, 3))
	plan, seen := learnt(t), map[move.Kind]bool{}
	for k := range plan.Moves {
		m := &plan.Moves[k]
		if seen[m.Kind] {
			continue
		}
		seen[m.Kind] = true
		if m.Kind == move.MappedLine {
			plan = misfitted(plan) // Its Jacobian varies along every axis.
		}
		p, _ := oneStep(t, func(from *chain.Position, turn int64) []float64 {
			curve.Start(plan, m, from.Y, plan.AxisScale, turn, rng)
			x, y := make([]float64, 4), make([]float64, 4)
			weight := latticeFunc(func(i int) float64 {
				offset := curve.At(y, float64(i))
				logJac := awkwardSpace.ToUser(x, y)
				if math.IsInf(offset+logJac, -1) {
					return offset + logJac
				}
				if m.Kind == move.Line || m.Kind == move.Ensemble {
					logJac = 0 // Straight lines have no offset to leave out.
				}
				return awkward{}.LogProb(x) + logJac
			})
			o, err := grow(weight.logWeights, weight(0), m.Doublings, rng)
			require.NoError(t, err)
			weight(o.Pick)
			return x
		})
		assert.Less(t, p, stattest.Alpha, "move %d", k)
	}
	assert.Len(t, seen, 6)
}

// TestOneStepCatchesAFenceThatOnlyHoldsBack drops the half of the rule that limits steps inwards.
func TestOneStepCatchesAFenceThatOnlyHoldsBack(t *testing.T) {
	plan, tight, none := learnt(t), tightFence(), tightFence()
	none.Include([]float64{99, -99, 0, -99})
	none.Include([]float64{-99, 99, 0, 99})
	fresh := making(t, plan, warmup.FreshMove, none)
	p, _ := oneStep(t, func(from *chain.Position, turn int64) []float64 {
		next := fresh(from, turn)
		if tight.Past(0, next[0])-tight.Past(0, from.Y[0]) > transform.Stride*float64(turn%100)/100 {
			return from.X
		}
		return next
	})
	assert.Less(t, p, stattest.Alpha)
}
