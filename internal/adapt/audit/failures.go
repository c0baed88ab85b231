package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// wallStep is the length of a step beside a draw, as a share of the gap between two.
	wallStep = 0.5
	// There are leastRounds of wallSteps steps, unless none fails in the first, and wallHits of them
	// must fail. That nearly always finds a wall that cuts off 0.6% of a normal.
	leastRounds, wallSteps, wallHits = 3, 300, 5
	// A wall cuts into the mass if it stops cuttingShare of the steps. That is about 1.3% of a normal,
	// which narrows it by two standard errors at a thousand effective draws. There are up to
	// mostRounds while the count is within unclearSDs of that share.
	cuttingShare, mostRounds, unclearSDs = 0.021, 8, 3
	// A wall is harmless if the log density falls by wallFall on the way to it, beyond what it
	// does in an ordinary step. Each step that fails is halved wallHalvings times to find out.
	wallFall, wallHalvings = 3, 8
	// ordinaryFall is the quantile of the steps' falls that counts as ordinary. It is low,
	// since many steps leave their mode if there are several.
	ordinaryFall = 0.25
	// leastWallDraws is the fewest draws whose gaps say how wide the mass is.
	leastWallDraws = 10
	// besidePeak is the step from a peak, as a share of a coordinate's length. A climb ends closer than that to a wall.
	besidePeak = 0.1
)

// Failures is what steps beside the draws show of evaluations that fail.
type Failures struct {
	// At is a point that failed, or nil if failures do not touch the mass.
	At []float64
	// Random is whether such points work when they are tried again. If not, they are a wall, and
	// Cuts is whether that takes enough of the mass to bias the draws.
	Random, Cuts bool
	Share        float64 // of the steps, those that failed at random
}

// crossing is a step from a draw to a point that fails.
type crossing struct {
	from, inner oracle.Point // the draw, and the furthest point that is known not to fail
	outer       []float64
}

// prober takes steps from draws. gaveNaN tells of each point in the oracle's last batch.
type prober struct {
	*oracle.Oracle
	gaveNaN func(i int) bool
	rng     *rand.Rand
}

// FindFailures looks for failed evaluations inside the mass. gaveNaN tells of each point in
// o's last batch.
func FindFailures(o *oracle.Oracle, draws []oracle.Point, gaveNaN func(i int) bool, rng *rand.Rand) Failures {
	if len(draws) < leastWallDraws {
		return Failures{}
	}
	p := prober{o, gaveNaN, rng}
	var random, walls []crossing
	var excess float64 // of the steps that a wall stopped over cuttingShare, in standard errors
	for round := 1; round <= mostRounds; round++ {
		crossings, fall := p.step(draws)
		if round == 1 && crossings == nil {
			break
		}
		lasting, passing := p.repeat(crossings)
		random = append(random, passing...)
		if len(random) >= wallHits {
			return Failures{At: random[0].outer, Random: true, Share: float64(len(random)+len(lasting)) / float64(round*wallSteps)}
		}
		walls = append(walls, p.cutting(lasting, fall+wallFall)...)
		expected := cuttingShare * float64(round*wallSteps)
		excess = (float64(len(walls)) - expected) / math.Sqrt(expected)
		if excess > unclearSDs || excess < -unclearSDs && round >= leastRounds {
			break
		}
	}
	if len(walls) < wallHits {
		return Failures{}
	}
	return Failures{At: walls[0].outer, Cuts: excess > 0}
}

// PeakAtAWall returns a point that fails right beside one of some peaks, or nil. scale holds a length for each
// coordinate. The density rises to such a wall, so however light the peak is, there may be any mass behind it.
func PeakAtAWall(o *oracle.Oracle, peaks []oracle.Point, scale []float64, gaveNaN func(i int) bool, rng *rand.Rand) []float64 {
	p := prober{o, gaveNaN, rng}
	var steps []crossing
	for _, peak := range peaks {
		for j, length := range scale {
			for _, side := range []float64{-1, 1} {
				y := slices.Clone(peak.Y)
				y[j] += side * besidePeak * length
				steps = append(steps, crossing{outer: y})
			}
		}
	}
	failed, _ := p.repeat(steps)
	lasting, _ := p.repeat(failed)
	if lasting == nil {
		return nil
	}
	return lasting[0].outer
}

// step returns the steps of one round that failed, and the fall in log density of an ordinary one.
func (p prober) step(draws []oracle.Point) (crossings []crossing, fall float64) {
	someDraw := func() oracle.Point { return draws[p.rng.IntN(len(draws))] }
	from, ys := make([]oracle.Point, wallSteps), make([][]float64, wallSteps)
	for i := range ys {
		from[i] = someDraw()
		gap := floats.SubTo(make([]float64, len(from[i].Y)), someDraw().Y, someDraw().Y)
		ys[i] = floats.AddScaledTo(gap, from[i].Y, wallStep, gap)
	}
	falls := []float64{0}
	for i, to := range p.Points(ys) {
		if p.gaveNaN(i) {
			crossings = append(crossings, crossing{from: from[i], inner: from[i], outer: to.Y})
		} else if !to.Impossible() {
			falls = append(falls, from[i].LogP-to.LogP)
		}
	}
	return crossings, max(0, vec.Quantiles(falls, ordinaryFall)[0])
}

// repeat sorts crossings by whether they fail again. The point is nudged, since a failure that
// goes by a seed or by the last digits is as good as random.
func (p prober) repeat(crossings []crossing) (lasting, passing []crossing) {
	var ys [][]float64
	for _, c := range crossings {
		ys = append(ys, oracle.Nudged(c.outer, p.rng))
	}
	p.Points(ys)
	for i, c := range crossings {
		if p.gaveNaN(i) {
			lasting = append(lasting, c)
		} else {
			passing = append(passing, c)
		}
	}
	return lasting, passing
}

// cutting returns the crossings along which the log density falls by less than fall before it fails.
func (p prober) cutting(crossings []crossing, fall float64) []crossing {
	for range wallHalvings {
		var middles [][]float64
		for _, c := range crossings {
			middle := floats.AddTo(make([]float64, len(c.outer)), c.inner.Y, c.outer)
			floats.Scale(0.5, middle)
			middles = append(middles, middle)
		}
		for i, middle := range p.Points(middles) {
			if p.gaveNaN(i) {
				crossings[i].outer = middle.Y
			} else {
				crossings[i].inner = middle
			}
		}
		crossings = slices.DeleteFunc(crossings, func(c crossing) bool { return c.inner.LogP < c.from.LogP-fall })
	}
	return crossings
}
