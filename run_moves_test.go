package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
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

func (a awkward) position(rng *rand.Rand) *kernel.Position {
	x := a.draw(rng)
	return &kernel.Position{X: x, Y: awkwardSpace.FromUser(x), LogProb: a.LogProb(x), LogJac: math.Log(x[3])}
}

func (a awkward) values(at []*kernel.Position) error {
	for _, p := range at {
		p.LogProb = a.LogProb(p.X)
	}
	return nil
}

// firstKernel returns the kernel with which a run would begin, from the given Gaussian.
func firstKernel(space *transform.Map, gaussian *transport.Linear) *kernel.Kernel {
	learner := adapt.Learner{Settings: adapt.Defaults(), Space: space, Chains: 4}
	k := learner.Begin(search.Result{Gaussian: gaussian}, nil, space.TrustRegion(gaussian.Loc)).Kernel
	far := slices.Repeat([]float64{99}, len(gaussian.Loc))
	k.Region = k.Region.Including(far, floats.ScaleTo(make([]float64, len(far)), -1, far))
	return k
}

// learnt returns Run's moves, with maps that are fitted to draws of awkward.
func learnt(t *testing.T) *kernel.Kernel {
	const n = 2000
	rng, ys := rand.New(rand.NewPCG(1, 1)), make([][]float64, n)
	for i := range ys {
		ys[i] = awkward{}.position(rng).Y
	}
	settings := transport.Defaults()
	linear := settings.RefitLinear(transport.Diagonal(ys[0], []float64{1, 1, 1, 1}), ys, n)
	curved := settings.FitCurved(ys, n, nil, false)
	require.NotNil(t, curved)

	k := firstKernel(awkwardSpace, linear)
	k.Proposal = withComponents(linear, curved)
	block := slices.IndexFunc(k.Moves, func(m kernel.Move) bool { return m.Kind == kernel.Arc && m.Axes < 4 })
	k.Moves[block].Axes = 3 // So that blocks wrap round the last axis.
	hyper := slices.IndexFunc(k.Moves, func(m kernel.Move) bool { return m.Kind == kernel.Arc && m.Jitter > 0 })
	k.Moves[hyper].Among = 2
	return k
}

// withComponents returns a mixture of the maps and a component in each parameterisation. The
// components are cut by the bound and by the seam.
func withComponents(linear *transport.Linear, curved *transport.Curved) *proposal.Mixture {
	shape := mat.NewDense(4, 4, []float64{0.8, 0, 0, 0, 0.5, 1, 0, 0, 0.3, -1, 2, 0, 0.2, 0, -0.4, 0.7})
	maps := proposal.Maps{
		Linear: linear, Curved: curved, Best: transport.StudentT{Nu: 30, Scale: 1},
		Heavy: transport.StudentT{Nu: 4, Scale: 0.8}, HeavyLinear: transport.StudentT{Nu: 3, Scale: 1},
	}
	return proposal.New(proposal.NewSpace(awkwardSpace.Ranges())).WithMaps(maps, 1).With([]*proposal.Component{
		proposal.ComponentOf(proposal.Natural, transport.Triangular([]float64{0.5, 1, 6, 0.3}, shape)),
		proposal.ComponentOf(proposal.Unconstrained, transport.Triangular([]float64{-1, 0, 1, -1}, shape)),
	}, []float64{1, 0.5})
}

// tightRegion ends in the midst of awkward's mass.
func tightRegion() *transform.TrustRegion {
	region := awkwardSpace.TrustRegion([]float64{-4, 4, 0, 3})
	region.Kinds[0], region.Kinds[1] = transform.Above, transform.Above
	return region
}

// skewed is a shape under which a map's Jacobian varies along every axis.
var skewed = transport.Shape{Shift: 0.2, Unit: 0.9, Left: 0.4, Right: 2.5}

// misfitted returns k with a proposal that has nothing to do with the target.
func misfitted(k kernel.Kernel) *kernel.Kernel {
	root := mat.NewDense(4, 4, []float64{0.6, 0, 0, 0, -1, 2, 0, 0, 0.5, 1, 1.5, 0, 0.3, 0, -0.4, 0.7})
	curved := new(transport.Curved)
	for j, coord := range []int{1, 3, 0, 2} {
		row := transport.Row{
			Coord: coord, Heavy: j == 2, Loc: 0.3, Scale: 1.3, Shape: skewed,
			Parents: []int{0, 1, 2}[:j], Linear: []float64{-0.3, 0.2, 0.4}[:j],
		}
		if j > 0 {
			row.Mean = []transport.Term{{Kind: transport.Product, Coef: -0.1}}
			row.Spread = []transport.Term{{Kind: transport.Hinge, A: j - 1, Knot: -0.5, Coef: 0.4}}
		}
		curved.Rows = append(curved.Rows, row)
	}
	k.Proposal = withComponents(transport.Triangular([]float64{1, -1, 2.5, 0.7}, root), curved)
	k.Moves = slices.Clone(k.Moves)
	for i := range k.Moves {
		k.Moves[i].Base = transport.StudentT{Nu: 3, Scale: 0.7}
	}
	return &k
}

// moveFunc returns the point that a move leads to, when it is made for the given time.
type moveFunc func(from *kernel.Position, turn int64) []float64

// making returns a function that makes one of a kernel's moves, and holds it to its most cost.
func making(t *testing.T, k *kernel.Kernel, move int, engine kernel.Engine, values kernel.Values) moveFunc {
	mover := kernel.NewMover(awkwardSpace, engine)
	return func(from *kernel.Position, turn int64) []float64 {
		task := kernel.Task{Kernel: k, Move: move, Turn: turn, Stream: kernel.Stream{Seed: 3, Number: turn}}
		out, err := mover.Move(task, from, values)
		if err != nil || out.Tally.Evals > int64(k.Moves[move].MostEvals()) {
			t.Fatalf("the move took %d evaluations, with the error %v", out.Tally.Evals, err)
		}
		return out.To.X
	}
}

// oneStep makes one move from each of many exact draws. It returns the least
// p-value of the results, and the share of them that moved.
func oneStep(t *testing.T, step moveFunc) (p, moved float64) {
	const n = 40_000
	rng := rand.New(rand.NewPCG(2, 2))
	var u [5][]float64
	for i := range n {
		from := awkward{}.position(rng)
		next := step(from, int64(i))
		for k, v := range (awkward{}).uniforms(next) {
			u[k] = append(u[k], v)
		}
		if !floats.EqualApprox(next, from.X, 1e-9) {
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
	good := learnt(t)
	confined := *good
	confined.Region = tightRegion()
	kernels := map[string]*kernel.Kernel{"learnt": good, "tight": &confined, "wrong and tight": misfitted(confined)}
	for name, k := range kernels {
		for i, move := range k.Moves {
			t.Run(fmt.Sprint(name, "/", i, " ", move.Kind), func(t *testing.T) {
				t.Parallel()
				p, moved := oneStep(t, making(t, k, i, newCurveEngine(), awkward{}.values))
				assert.Greater(t, p, stattest.Alpha)
				assert.Greater(t, moved, 0.03, "a move that stays put proves nothing")
			})
		}
	}
}

// A move that is told the density over the bound's Jacobian is one that leaves that out.
func TestOneStepCatchesAMoveWithoutTheJacobianOfABound(t *testing.T) {
	values := func(at []*kernel.Position) error {
		for _, p := range at {
			p.LogProb = awkward{}.LogProb(p.X) - p.LogJac
		}
		return nil
	}
	k := learnt(t)
	for _, kind := range []kernel.Kind{kernel.Independence, kernel.Line} {
		step := making(t, k, firstOfKind(k, kind), newCurveEngine(), values)
		p, _ := oneStep(t, func(from *kernel.Position, turn int64) []float64 {
			from.LogProb -= from.LogJac
			return step(from, turn)
		})
		assert.Less(t, p, stattest.Alpha, kind)
	}
}

func firstOfKind(k *kernel.Kernel, kind kernel.Kind) int {
	return slices.IndexFunc(k.Moves, func(m kernel.Move) bool { return m.Kind == kind })
}

// These moves weigh each point of a curve by the density alone.
func TestOneStepCatchesACurveWithoutItsOffset(t *testing.T) {
	k := misfitted(*learnt(t))
	for _, kind := range []kernel.Kind{kernel.Arc} {
		var start, last float64 // the log densities
		values := func(at []*kernel.Position) error {
			err := awkward{}.values(at)
			last = at[0].LogP()
			return err
		}
		grow := newCurveEngine()
		engine := func(weights kernel.Weights, _ float64, _ int, rng *rand.Rand) (kernel.Orbit, error) {
			bare := func(dst []float64, first int) error {
				err := weights(dst, first)
				if !math.IsInf(dst[0], -1) {
					dst[0] = last
				}
				return err
			}
			return grow(bare, start, 1, rng)
		}
		step := making(t, k, firstOfKind(k, kind), engine, values)
		p, _ := oneStep(t, func(from *kernel.Position, turn int64) []float64 {
			start = from.LogP()
			return step(from, turn)
		})
		assert.Less(t, p, stattest.Alpha, kind)
	}
}

// This move drops the half of the rule that limits steps inwards.
func TestOneStepCatchesATrustRegionThatOnlyHoldsBack(t *testing.T) {
	k, tight := learnt(t), tightRegion()
	free := making(t, k, firstOfKind(k, kernel.Independence), newCurveEngine(), awkward{}.values)
	p, _ := oneStep(t, func(from *kernel.Position, turn int64) []float64 {
		next := free(from, turn)
		if tight.Past(0, next[0])-tight.Past(0, from.Y[0]) > transform.Stride*float64(turn%100)/100 {
			return from.X
		}
		return next
	})
	assert.Less(t, p, stattest.Alpha)
}

// Prefetching and resuming both rest on this.
func TestAMoveDoesNotDependOnWhatItsMoverDidBefore(t *testing.T) {
	good, rng := learnt(t), rand.New(rand.NewPCG(4, 4))
	kernels := []*kernel.Kernel{good, misfitted(*good)}
	used, at := kernel.NewMover(awkwardSpace, newCurveEngine()), awkward{}.position(rng)
	for n := range int64(2000) {
		task := kernel.Task{Kernel: kernels[n/10%2], Move: rng.IntN(len(good.Moves)), Turn: n, Stream: kernel.Stream{Number: n}}
		want, err := kernel.NewMover(awkwardSpace, newCurveEngine()).Move(task, at, awkward{}.values)
		require.NoError(t, err)
		got, err := used.Move(task, at, awkward{}.values)
		require.NoError(t, err)
		require.Equal(t, want, got)
		at.Set(got.To)
	}
}

// With one positive parameter and no jitter, a move keeps to one lattice. Its whole transition
// matrix then follows from the weights that the mover shows the engine at each point, and must
// be in detailed balance with the mass about those points.
func TestOrbitsOnALatticeAreExactlyReversible(t *testing.T) {
	const points, spacing, doublings = 12, 0.2, 3
	const centre, sd = 0.3, 1.3
	space := transform.New([]transform.Bound{{Kind: transform.Above}}, nil)
	k := firstKernel(space, transport.Diagonal([]float64{centre}, []float64{sd}))
	k.Moves = []kernel.Move{{Kind: kernel.Line, Spacing: spacing, Doublings: doublings}}
	x := func(i float64) float64 { return math.Exp(sd * spacing * (i - points/2 + 0.5)) }
	density := func(v float64) float64 {
		if v < x(-0.5) || v > x(points-0.5) {
			return 0
		}
		return v * math.Exp(-v) * (1.1 + math.Sin(5*v))
	}

	const h = 1e-5
	mass, heights, p := make(grid, points), make(grid, points), mat.NewDense(points, points, nil)
	for i := range points {
		at := float64(i)
		heights[i] = density(x(at))
		mass[i] = heights[i] * (x(at+h) - x(at-h)) / (2 * h)
		law := orbitLaw(t, space, k, x(at), density)
		for j := max(0, i-len(law)/2); j < min(points, i+len(law)/2+1); j++ {
			p.Set(i, j, law[j-i+len(law)/2])
		}
		require.InDelta(t, 1, floats.Sum(p.RawRowView(i)), 1e-12)
	}
	assert.Less(t, mass.imbalance(p), 1e-8)
	assert.Greater(t, heights.imbalance(p), 0.01, "without the Jacobians")
}

// orbitLaw returns the chance that k's first move from x ends at each lattice point within its
// reach. The middle one is x.
func orbitLaw(t *testing.T, space *transform.Map, k *kernel.Kernel, x float64, density func(float64) float64) (law []float64) {
	enumerate := func(weights kernel.Weights, origin float64, doublings int, _ *rand.Rand) (kernel.Orbit, error) {
		reach := 1<<doublings - 1
		g := make(grid, 2*reach+1)
		require.NoError(t, weights(g[:reach], -reach))
		require.NoError(t, weights(g[reach+1:], 1))
		g[reach] = origin
		for i, logWeight := range g {
			g[i] = math.Exp(logWeight)
		}
		law = textbook{grid: g, step: 1, cut: kernel.Threshold, doublings: doublings, biased: true}.matrix().RawRowView(reach)
		return kernel.Orbit{}, nil
	}
	values := func(at []*kernel.Position) error {
		for _, p := range at {
			p.LogProb = math.Log(density(p.X[0]))
		}
		return nil
	}
	from := &kernel.Position{X: []float64{x}, Y: []float64{math.Log(x)}, LogProb: math.Log(density(x)), LogJac: math.Log(x)}
	_, err := kernel.NewMover(space, enumerate).Move(kernel.Task{Kernel: k}, from, values)
	require.NoError(t, err)
	return law
}
