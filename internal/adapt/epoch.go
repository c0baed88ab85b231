package adapt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// leastLogged is the fewest draws of a chain from which anything is learnt.
	leastLogged = 4
	// The log density is still rising if its mean over the last of so many parts of an epoch
	// exceeds that over the first by leastRise, and by more than chance would have it.
	parts, leastRise = 4, 2
	// overflows is the size of a coordinate whose square does.
	overflows = 1e154
	// rounded is the size of a log density from which one that never varies is lost to rounding.
	rounded = 1e15
	// clippedTail is the share of each tail that is clipped for an ESS, lest one far draw decide it.
	clippedTail = 0.05
	// An autocorrelation time shows in the log only if it spans resolvedDraws of its draws.
	resolvedDraws = 3
)

// Sample is the draws of some chains, one chain after another.
type Sample struct {
	Draws []oracle.Point
	ESS   float64 // of a typical coordinate
}

// epoch is the pooled logs of an epoch.
type epoch struct {
	Sample                    // of the chains that are not left out
	chains   [][]oracle.Point // the same draws, by chain
	leastESS float64
	tau      float64 // in moves, of the slowest coordinate, or 0 if it does not show
	climbing bool    // whether the log density was still rising
	escaped  bool    // whether a coordinate or the log density went beyond what can be fitted

	tallies                       []kernel.Tally
	renewed, axisTries, axisMoves []float64
}

// acceptance returns the share of the independence proposals that were accepted.
func (e *epoch) acceptance() float64 {
	tally := e.tallies[independence]
	return float64(tally.Moved+1) / float64(tally.Count+2)
}

// mostAcceptance returns the share of perfect proposals that are accepted under log-normal noise
// of some sd (Pitt, Silva, Giordani and Kohn, 2012).
func mostAcceptance(noise float64) float64 { return math.Erfc(noise / 2) }

// evals returns the evaluations that the pooled chains made.
func (e *epoch) evals() (total int64) {
	for _, tally := range e.tallies {
		total += tally.Evals
	}
	return total
}

// yield returns the effective draws of a typical coordinate for each evaluation.
func (e *epoch) yield() float64 { return e.ESS / float64(max(1, e.evals())) }

// pool gathers the logs, which must each have leastLogged draws, but for those left out.
func pool(logs []*Log, leftOut []bool, periods transform.Periods) *epoch {
	d := len(logs[0].AxisTries)
	e := &epoch{
		tallies: make([]kernel.Tally, menuSize), renewed: make([]float64, menuSize),
		axisTries: make([]float64, d), axisMoves: make([]float64, d),
	}
	var early, late []oracle.Point
	for c, l := range logs {
		if leftOut[c] {
			continue
		}
		e.chains = append(e.chains, l.Draws)
		e.Draws = append(e.Draws, l.Draws...)
		part := (len(l.Draws) + parts - 1) / parts
		early = append(early, l.Draws[:part]...)
		late = append(late, l.Draws[len(l.Draws)-part:]...)
		for move, tally := range l.Tallies {
			e.tallies[move].Add(tally)
		}
		floats.Add(e.renewed, l.Renewed)
		floats.Add(e.axisTries, l.AxisTries)
		floats.Add(e.axisMoves, l.AxisMoves)
	}
	mean, sd := stat.PopMeanStdDev(oracle.LogDensities(late), nil)
	rise := mean - stat.Mean(oracle.LogDensities(early), nil)
	e.climbing = rise > leastRise+max(2*sd, math.Sqrt(float64(2*d)))
	lowest, highest := vec.Range(oracle.LogDensities(e.Draws))
	e.escaped = math.Abs(highest) > rounded && lowest == highest
	e.Draws = unwrap(e.Draws, periods)
	if draws := e.measureESS(); draws > resolvedDraws*e.leastESS {
		e.tau = float64(logs[0].Stride) * draws / e.leastESS
	}
	return e
}

// epochOf returns the draws of some chains as an epoch, with no record of its moves.
func (l *Learner) epochOf(chains [][]oracle.Point) *epoch {
	e := &epoch{chains: chains}
	e.Draws = unwrap(slices.Concat(chains...), l.Space.Periods())
	e.measureESS()
	return e
}

// measureESS sets the least ESS of the coordinates, and their harmonic mean. It goes by as many
// of each chain's draws as the shortest has, and returns their number.
func (e *epoch) measureESS() (draws float64) {
	length := len(slices.MinFunc(e.chains, func(a, b []oracle.Point) int { return len(a) - len(b) }))
	var even []oracle.Point
	end := 0
	for _, chain := range e.chains {
		end += len(chain)
		even = append(even, e.Draws[end-length:end]...)
	}
	var analyser diag.Analyser
	d := len(e.Draws[0].Y)
	each := make([]float64, d)
	for j := range d {
		x := column(even, j)
		e.escaped = e.escaped || floats.Norm(x, math.Inf(1)) > overflows
		ends := vec.Quantiles(x, clippedTail, 1-clippedTail)
		for i, v := range x {
			x[i] = vec.Clip(v, ends[0], ends[1])
		}
		each[j] = min(analyser.ESS(x, len(e.chains)), float64(len(x)))
		if !(each[j] > 1) {
			each[j] = 1
		}
	}
	e.ESS = stat.HarmonicMean(each, nil)
	e.leastESS = floats.Min(each)
	return float64(len(even))
}

func column(points []oracle.Point, j int) []float64 {
	x := make([]float64, len(points))
	for i, p := range points {
		x[i] = p.Y[j]
	}
	return x
}

// unwrap returns the points with each angle within half a period of its circular mean, so
// that the seam falls where the mass is least.
func unwrap(points []oracle.Point, periods transform.Periods) []oracle.Point {
	if periods == nil {
		return points
	}
	centre := make([]float64, len(periods))
	for j, period := range periods {
		if period > 0 {
			angles := column(points, j)
			floats.Scale(2*math.Pi/period, angles)
			centre[j] = stat.CircularMean(angles, nil) * period / (2 * math.Pi)
		}
	}
	unwrapped := slices.Clone(points)
	for i := range unwrapped {
		unwrapped[i].Y = slices.Clone(points[i].Y)
		periods.Recentre(unwrapped[i].Y, centre)
	}
	return unwrapped
}
