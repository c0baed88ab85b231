package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/stattest"
)

// grid is a density on the cells 0 to len-1, zero beyond them.
type grid []float64

func (g grid) at(i int) float64 {
	if i < 0 || i >= len(g) {
		return 0
	}
	return g[i]
}

func newGrid(n int, f func(x float64) float64) grid {
	g := make(grid, n)
	for i := range g {
		g[i] = f(float64(i)/float64(n-1)*12 - 6)
	}
	floats.Scale(1/floats.Sum(g), g)
	return g
}

func bump(x, at, sd float64) float64 { return math.Exp(-(x - at) * (x - at) / (2 * sd * sd)) }

func testGrids(n int) map[string]grid {
	rng := rand.New(rand.NewPCG(1, 1))
	return map[string]grid{
		"bimodal":  newGrid(n, func(x float64) float64 { return bump(x, -2.5, 0.6) + 0.4*bump(x, 2, 0.9) }),
		"trimodal": newGrid(n, func(x float64) float64 { return bump(x, -4, 0.3) + bump(x, 0, 0.4) + 2*bump(x, 3.1, 0.3) }),
		"flat":     newGrid(n, func(float64) float64 { return 1 }),
		"walls": newGrid(n, func(x float64) float64 {
			if x < -4 || x > -1 && x < 0.2 {
				return 0
			}
			return bump(x, 0, 2)
		}),
		"rough": newGrid(n, func(float64) float64 { return math.Pow(math.Max(0, rng.Float64()-0.2), 6) }),
	}
}

// textbook is the orbit step written as the paper states it, on a lattice with
// step cells between points, with plain sums and no streaming.
type textbook struct {
	grid
	step      int
	cut       float64 // εh
	doublings int
	biased    bool

	noSubStop bool // a deliberate error
}

func (b textbook) sum(first, n int) (total float64) {
	for k := range n {
		total += b.at(first + k*b.step)
	}
	return total
}

func (b textbook) stops(first, n int) bool {
	return n > 1 && max(b.at(first), b.at(first+(n-1)*b.step)) <= b.cut*b.sum(first, n)
}

func (b textbook) subStops(first, n int) bool {
	return n > 1 && (b.stops(first, n) || b.subStops(first, n/2) || b.subStops(first+n/2*b.step, n/2))
}

// orbit returns the orbit from cell i for the given doubling directions, and
// the law of the cell that is selected.
func (b textbook) orbit(i int, forward uint64) (first, n int, stop StopReason, law []float64) {
	law = make([]float64, len(b.grid))
	law[i] = 1
	first, n = i, 1
	for k := range b.doublings {
		ext := first - n*b.step
		if forward>>k&1 == 1 {
			ext = first + n*b.step
		}
		if !b.noSubStop && b.subStops(ext, n) {
			return first, n, StopSubOrbit, law
		}
		old := b.sum(first, n)
		added := b.sum(ext, n)
		p := added / (old + added)
		if b.biased {
			p = min(1, added/old)
		}
		floats.Scale(1-p, law)
		for j := ext; j < ext+n*b.step; j += b.step {
			if b.at(j) > 0 {
				law[j] += p * b.at(j) / added
			}
		}
		first, n = min(first, ext), 2*n
		if b.stops(first, n) {
			return first, n, StopNoUnderrun, law
		}
	}
	return first, n, StopMaxDoublings, law
}

// matrix returns the orbit step's transition matrix.
func (b textbook) matrix() *mat.Dense {
	p := mat.NewDense(len(b.grid), len(b.grid), nil)
	for i := range b.grid {
		if b.grid[i] == 0 {
			continue
		}
		for forward := range uint64(1) << b.doublings {
			_, _, _, law := b.orbit(i, forward)
			floats.AddScaled(p.RawRowView(i), math.Ldexp(1, -b.doublings), law)
		}
	}
	return p
}

// shiftMatrix returns the Metropolis shift's transition matrix, for an odd step.
func (b textbook) shiftMatrix() *mat.Dense {
	p := mat.NewDense(len(b.grid), len(b.grid), nil)
	for i, w := range b.grid {
		for j := i - b.step/2; j <= i+b.step/2 && w > 0; j++ {
			accept := min(1, b.at(j)/w)
			p.RawRowView(i)[i] += (1 - accept) / float64(b.step)
			if accept > 0 {
				p.RawRowView(i)[j] += accept / float64(b.step)
			}
		}
	}
	return p
}

// imbalance returns the total violation of detailed balance.
func (g grid) imbalance(p *mat.Dense) (total float64) {
	for i := range g {
		for j := range i {
			total += math.Abs(g[i]*p.At(i, j) - g[j]*p.At(j, i))
		}
	}
	return total
}

// drift returns the total change that p makes to the density.
func (g grid) drift(p *mat.Dense) float64 {
	var next mat.VecDense
	next.MulVec(p.T(), mat.NewVecDense(len(g), g))
	return floats.Distance(g, next.RawVector().Data, 1)
}

func (b textbook) transition() *mat.Dense {
	var p mat.Dense
	p.Mul(b.shiftMatrix(), b.matrix())
	return &p
}

func TestEachFactorIsReversibleAndTheirProductInvariant(t *testing.T) {
	for name, g := range testGrids(121) {
		for _, step := range []int{3, 15} {
			for _, cut := range []float64{0, 0.05, 0.3, 0.6} {
				for _, biased := range []bool{false, true} {
					b := textbook{grid: g, step: step, cut: cut, doublings: 5, biased: biased}
					id := fmt.Sprint(name, step, cut, biased)
					assert.Less(t, g.imbalance(b.shiftMatrix()), 1e-12, id)
					assert.Less(t, g.imbalance(b.matrix()), 1e-12, id)
					assert.Less(t, g.drift(b.transition()), 1e-12, id)
				}
			}
		}
	}
}

func TestTheProductIsNotReversible(t *testing.T) {
	g := testGrids(121)["bimodal"]
	assert.Greater(t, g.imbalance(textbook{grid: g, step: 15, cut: 0.05, doublings: 4}.transition()), 1e-3)
}

func TestEnumerationCatchesAMissingSubStopRule(t *testing.T) {
	g := testGrids(121)["trimodal"]
	b := textbook{grid: g, step: 3, cut: 0.05, doublings: 5, noSubStop: true}
	assert.Greater(t, g.imbalance(b.matrix()), 1e-3)
	assert.Greater(t, g.drift(b.transition()), 1e-3)
}

// latticeFunc makes a lattice of a function.
type latticeFunc func(k int) float64

func (f latticeFunc) logWeights(dst []float64, first int) error {
	for i := range dst {
		dst[i] = f(first + i)
	}
	return nil
}

// everyCoin walks through all sequences of flips that have positive
// probability, one sequence for each run of the code that flips it.
type everyCoin struct {
	path []bool
	used int
	prob float64
}

func (c *everyCoin) flip(p float64) bool {
	if !(p > 0 && p < 1) {
		return p >= 1
	}
	if c.used == len(c.path) {
		c.path = append(c.path, false)
	}
	heads := c.path[c.used]
	c.used++
	if !heads {
		p = 1 - p
	}
	c.prob *= p
	return heads
}

func (c *everyCoin) next() bool {
	for len(c.path) > 0 && c.path[len(c.path)-1] {
		c.path = c.path[:len(c.path)-1]
	}
	if len(c.path) == 0 {
		return false
	}
	c.path[len(c.path)-1], c.used, c.prob = true, 0, 1
	return true
}

// TestEngineMatchesTheEnumeration derives the production engine's exact law by
// trying every outcome of its coin. Blocks of two points exercise the stack.
func TestEngineMatchesTheEnumeration(t *testing.T) {
	for name, g := range testGrids(15) {
		for _, b := range []textbook{
			{cut: 0, doublings: 3}, {cut: 0.05, doublings: 4}, {cut: 0.3, doublings: 4, biased: true},
			{cut: 0.6, doublings: 3}, {cut: 0.02, doublings: 3, biased: true},
		} {
			b.grid, b.step = g, 1
			for _, block := range []int{2, 0} {
				e := &engine{maxDoublings: b.doublings, biased: b.biased, block: block, readAhead: block == 2}
				e.rule.logCut = math.Log(b.cut)
				for i := range g {
					for forward := uint64(0); forward < 1<<b.doublings && g[i] > 0; forward++ {
						requireSameLaw(t, e, b, i, forward, name)
					}
				}
			}
		}
	}
}

func requireSameLaw(t *testing.T, e *engine, b textbook, i int, forward uint64, name string) {
	first, n, stop, want := b.orbit(i, forward)
	l := latticeFunc(func(k int) float64 { return math.Log(b.at(i + k)) })
	got := make([]float64, len(want))
	for c, more := (&everyCoin{prob: 1}), true; more; more = c.next() {
		o, err := e.grow(l, l(0), forward, c)
		if err != nil || i+o.first != first || 1<<o.doublings != n || o.stop != stop || o.pickWeight != l(o.pick) {
			t.Fatalf("%s, cell %d, directions %b: got %+v, %v; want %d points from %d, %v", name, i, forward, o, err, n, first, stop)
		}
		got[i+o.pick] += c.prob
	}
	require.Less(t, floats.Distance(want, got, 1), 1e-12, "%s, cell %d, directions %b", name, i, forward)
}

// TestLongOrbitsMatchTheTextbook covers orbits of many full blocks, with
// weights that span 300 orders of magnitude and a constant added.
func TestLongOrbitsMatchTheTextbook(t *testing.T) {
	rng := generator{rand.New(rand.NewPCG(2, 2))}
	grids := testGrids(3000)
	grids["needles"] = newGrid(3000, func(x float64) float64 { return math.Exp(200 * (math.Cos(3*x) + 0.7*math.Sin(17*x))) })
	for name, g := range grids {
		for range 150 {
			b := textbook{grid: g, step: 1, cut: []float64{0, 1e-5, 0.003, 0.1}[rng.IntN(4)], doublings: 12}
			i := rng.IntN(len(g))
			forward := rng.Uint64()
			offset := []float64{0, -1e4, 1e6}[rng.IntN(3)]
			if g[i] == 0 {
				continue
			}
			e := &engine{maxDoublings: b.doublings}
			e.rule.logCut = math.Log(b.cut)
			l := latticeFunc(func(k int) float64 { return math.Log(g.at(i+k)) + offset })
			o, err := e.grow(l, l(0), forward, rng)
			require.NoError(t, err)
			first, n, stop, _ := b.orbit(i, forward)
			require.Equal(t, []int{first, n, int(stop)}, []int{i + o.first, 1 << o.doublings, int(o.stop)}, name)
			require.InEpsilon(t, b.sum(first, n), math.Exp(o.mass.peak-offset)*o.mass.scaled, 1e-8, name)
		}
	}
}

func TestAnUnderflowedWeightIsNotAZeroDensity(t *testing.T) {
	block := []float64{0, -1, -2000, -2001, -2000.5, -2000, -3, 0}
	rule := &stopRule{logCut: math.Log(0.01)}
	assert.False(t, rule.subStops(block, -2001, 0))
	hidden := []float64{0, -1, -2, -3, -2020, -2000, -2001, -2020}
	assert.True(t, rule.subStops(hidden, -2020, 0), "a bump far below the block's peak still stops")
}

type rightward struct{}

func (rightward) Rand(dst []float64, _ *rand.Rand) { dst[0] = 1 }

// TestStepFollowsTheEnumeratedKernel ties the whole transition, shift included,
// to the enumeration, on a density that is constant within each cell.
func TestStepFollowsTheEnumeratedKernel(t *testing.T) {
	g := testGrids(121)["trimodal"]
	b := textbook{grid: g, step: 3, cut: 0.05, doublings: 5}
	s := Sampler{
		Target:  LogDensityFunc(func(x []float64) float64 { return math.Log(g.at(int(math.Round(x[0])))) }),
		Spacing: 3, Threshold: b.cut / 3, MaxDoublings: 5, Direction: rightward{}, Src: rand.NewPCG(3, 3),
	}
	const from = 45
	counts := make([]float64, len(g))
	for range 100_000 {
		x := []float64{from}
		_, err := s.Step(x)
		require.NoError(t, err)
		counts[int(math.Round(x[0]))]++
	}
	assert.Greater(t, stattest.ChiSquareP(counts, b.transition().RawRowView(from)), stattest.Alpha)
	assert.Less(t, stattest.ChiSquareP(counts, b.matrix().RawRowView(from)), stattest.Alpha, "no shift")
	b.noSubStop = true
	assert.Less(t, stattest.ChiSquareP(counts, b.transition().RawRowView(from)), stattest.Alpha, "no sub-stop rule")
}
