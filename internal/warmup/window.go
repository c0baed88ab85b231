package warmup

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/move"
)

// Sample is the draws of some chains, one equally long chain after another.
type Sample struct {
	Draws [][]float64
	LogP  []float64
	ESS   float64 // of a typical coordinate
}

// window is the pooled logs of the chains that are not strays.
type window struct {
	Sample
	chains   int
	leastESS float64
	climbing bool // the log density was still rising
	escaped  bool // a coordinate went so far that its square overflows
}

func column(draws [][]float64, j int) []float64 {
	col := make([]float64, len(draws))
	for i, y := range draws {
		col[i] = y[j]
	}
	return col
}

// ranges returns the least and the greatest draw of each coordinate, by chain.
func ranges(logs []*Log) (lo, hi [][]float64) {
	for _, l := range logs {
		least, most := slices.Clone(l.Draws[0]), slices.Clone(l.Draws[0])
		for _, y := range l.Draws {
			for j, v := range y {
				least[j], most[j] = min(least[j], v), max(most[j], v)
			}
		}
		lo, hi = append(lo, least), append(hi, most)
	}
	return lo, hi
}

// strays reports which chains sat where there is no mass to speak of: their
// best log density is far below the leading chain's mean, even after credit for
// ranging more widely than it did.
func strays(logs []*Log) []bool {
	means, volumes := make([]float64, len(logs)), make([]float64, len(logs))
	lo, hi := ranges(logs)
	for c, l := range logs {
		means[c] = stat.Mean(l.LogP, nil)
		for j := range lo[c] {
			volumes[c] += math.Log(hi[c][j] - lo[c][j] + 1e-300)
		}
	}
	lead, stray := floats.MaxIdx(means), make([]bool, len(logs))
	for c, l := range logs {
		stray[c] = c != lead && floats.Max(l.LogP)+max(0, volumes[c]-volumes[lead]) < means[lead]-float64(12+len(lo[c]))
	}
	return stray
}

// loner returns a chain that lies far from all the others, which agree, or -1.
func loner(logs []*Log) int {
	lo, hi := ranges(logs)
	for j := 0; j < len(lo[0]) && len(logs) > 2; j++ {
		least, most := column(lo, j), column(hi, j)
		for _, c := range []int{floats.MinIdx(least), floats.MaxIdx(most)} {
			from := floats.Min(slices.Concat(least[:c], least[c+1:]))
			to := floats.Max(slices.Concat(most[:c], most[c+1:]))
			if max(least[c]-to, from-most[c]) > 2*(to-from) {
				return c
			}
		}
	}
	return -1
}

// pool gathers the logs of a window.
func pool(logs []*Log, stray []bool, periods []float64) *window {
	w := new(window)
	var early, late []float64
	for c, l := range logs {
		if !stray[c] {
			w.chains++
			w.Draws, w.LogP = append(w.Draws, l.Draws...), append(w.LogP, l.LogP...)
			quarter := (len(l.LogP) + 3) / 4
			early, late = append(early, l.LogP[:quarter]...), append(late, l.LogP[len(l.LogP)-quarter:]...)
		}
	}
	d := len(w.Draws[0])
	mean, sd := stat.PopMeanStdDev(late, nil)
	w.climbing = mean-stat.Mean(early, nil) > 2+max(2*sd, math.Sqrt(float64(2*d)))
	w.Draws = unwrap(w.Draws, periods)

	var analyser diag.Analyser
	var inverse float64
	for j := range d {
		col := column(w.Draws, j)
		w.escaped = w.escaped || floats.Norm(col, math.Inf(1)) > 1e154
		knots := knotsOf(col)
		for i, v := range col {
			col[i] = knots.feature(0, v)
		}
		ess := analyser.ESS(col, w.chains)
		if !(ess > 1) {
			ess = 1
		}
		ess = min(ess, float64(len(col)))
		if inverse += 1 / ess; j == 0 || ess < w.leastESS {
			w.leastESS = ess
		}
	}
	w.ESS = float64(d) / inverse
	return w
}

// unwrap returns the draws with each periodic coordinate within half a period of
// its circular mean, so that the seam falls where the mass is least.
func unwrap(draws [][]float64, periods []float64) [][]float64 {
	if periods == nil {
		return draws
	}
	centre := make([]float64, len(periods))
	for j, period := range periods {
		if period > 0 {
			angles := column(draws, j)
			floats.Scale(2*math.Pi/period, angles)
			centre[j] = stat.CircularMean(angles, nil) * period / (2 * math.Pi)
		}
	}
	out := make([][]float64, len(draws))
	for i, y := range draws {
		out[i] = slices.Clone(y)
		move.Wrap(out[i], centre, periods)
	}
	return out
}

// freelyAccepted is the acceptance of fresh points below which their worth is discounted.
const freelyAccepted = 0.4

// weigh turns the chains' jumps and tallies into evidence about each move.
func (t *Tuner) weigh(w *window, logs []*Log, stray []bool, tallies []move.Tally) *evidence {
	d := len(t.Knots)
	// A feature that the draws did not exercise tells nothing.
	var used []int
	var variance []float64
	for j := range t.Knots {
		col := column(w.Draws, j)
		values := make([]float64, len(col))
		for f := range features {
			for i, v := range col {
				values[i] = t.Knots[j].feature(f, v)
			}
			if v := stat.PopVariance(values, nil); v > 0.005 || f == 0 {
				used, variance = append(used, j*features+f), append(variance, max(v, 0.005))
			}
		}
	}

	e := new(evidence)
	for k, tally := range tallies {
		jumps, rate := make([]float64, features*d), make([]float64, len(used))
		for c, l := range logs {
			if !stray[c] {
				floats.Add(jumps, l.Jumps[k])
			}
		}
		for i, f := range used {
			rate[i] = jumps[f] / (2 * variance[i])
		}
		// Few tries say little about single features, so each is drawn towards
		// the move's mean; and a move that was hardly tried is doubted.
		n, prior := float64(tally.Count), 10+3*float64(d)
		floats.AddConst(prior*stat.Mean(rate, nil)/(n+3), rate)
		floats.Scale(1/(n+3+prior), rate)
		if k == fresh {
			// Where most fresh points fail, the failures come in long runs at heavy points,
			// which a correlation at lag one does not show.
			floats.Scale(min(1, float64(tally.Moved+1)/(n+2)/freelyAccepted), rate)
		}
		cost := (float64(tally.Evals) + float64(t.Plan.Moves[k].MostEvals())) / (n + 1)
		e.rate, e.cost = append(e.rate, rate), append(e.cost, max(0.3, cost))
	}
	return e
}
