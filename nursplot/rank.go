package nursplot

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

const (
	// rankSteps is the number of equal parts into which the ranks are cut.
	rankSteps = 20
	// rankBatches is the number of stretches of a chain whose scatter measures its autocorrelation.
	rankBatches = 12
	// leastEffective is the fewest effective draws that a chain is credited with. Otherwise
	// chains that hardly move would excuse any disagreement by their own autocorrelation.
	leastEffective = 50
	// falseAlarms bounds the share of healthy figures in which any line leaves the band.
	falseAlarms = 0.05
	// rankHeadroom is the least height of a strip over that of the band.
	rankHeadroom = 1.4
)

// Rank compares each chain with all the chains together. At each rank it draws the
// difference of their empirical distribution functions, in standard errors that allow for
// autocorrelation. A single chain is compared in halves. Of f, it uses only Names and Labels.
//
// If the chains have mixed, every line of the whole figure stays in the grey band in at
// least 95% of runs. An arch means that a chain lies too low or too high, and a wave
// that it is too wide or too narrow.
func (f Figure) Rank(res *nurs.Result, path string) error {
	page, err := formatOf(path)
	if err != nil {
		return err
	}
	chosen, err := Figure{Names: f.Names, Labels: f.Labels}.choose(res, page)
	if err != nil {
		return err
	}
	chains := chosen.quantities[0].run.chains
	filled := withDraws(chains)
	if len(slices.Concat(chains...)) < 2 {
		return errors.New("nursplot: a rank plot needs at least two draws")
	}
	var l legend
	if len(filled) == 1 {
		l.key(chainKey(0), "first half of the chain")
		l.key(chainKey(1), "second half")
	} else {
		l.listChains(chains)
	}
	band := rankBand(len(chosen.quantities), max(2, len(filled)))
	var strips []strip
	for _, q := range chosen.quantities {
		compared := q.run.chains
		if len(filled) == 1 {
			only := withDraws(compared)[0]
			compared = [][]float64{only[:len(only)/2], only[len(only)/2:]}
		}
		strips = append(strips, rankStrip(q.label, rankCurves(compared, q.run.sorted), band))
	}
	l.key(style{fill: grey}, "band for mixed chains")
	l.note("Each line is a chain's share of draws below a rank, less that of all chains, in standard errors that allow for autocorrelation.")
	l.note(fmt.Sprintf("If the chains have mixed, every line in this figure stays in the band in at least %s of runs.", percentage(1-falseAlarms)))
	s := newStack(strips, newAxis(interval{0, 1}, linearAxis, alongTicks), "rank, as a fraction of all draws", "standard errors")
	return page.save(path, s.size, l, s.draw)
}

func withDraws(chains [][]float64) [][]float64 {
	return slices.DeleteFunc(slices.Clone(chains), func(chain []float64) bool { return len(chain) == 0 })
}

// rankBand returns the half-width of a band that holds all points of all curves at
// once, by Bonferroni's inequality. The standard errors are estimates, so it uses Student's t.
func rankBand(quantities, chains int) float64 {
	points := float64(quantities * chains * (rankSteps - 1))
	t := distuv.StudentsT{Sigma: 1, Nu: float64(chains * (rankBatches - 1))}
	return t.Quantile(1 - falseAlarms/points/2)
}

func rankStrip(label string, curves [][]point, band float64) strip {
	reach := rankHeadroom * band
	for _, pt := range slices.Concat(curves...) {
		reach = max(reach, (1+margin)*math.Abs(pt.y))
	}
	return strip{label, newAxis(interval{-reach, reach}, linearAxis, stripTicks), func(p panel) {
		style{fill: grey}.paint(p.Canvas, p.box(interval{0, 1}, interval{-band, band}))
		for c, curve := range curves {
			style{stroke: chainColour(c, opaque), width: 0.8}.line(p.Canvas, p.positions(curve)...)
		}
	}}
}

// rankCurves returns for each chain its excess of draws below each rank, in standard
// errors. Tied draws are never parted, so an integer has few points.
func rankCurves(chains [][]float64, sorted ordered) [][]point {
	var thresholds []float64
	// Every draw is at or below the greatest, so a threshold there would compare nothing.
	highest := math.Nextafter(sorted.extent().hi, math.Inf(-1))
	for k := 1; k < rankSteps; k++ {
		thresholds = append(thresholds, min(highest, sorted.quantile(float64(k)/rankSteps)))
	}
	thresholds = slices.Compact(thresholds)
	pooled := slices.Concat(chains...)
	ranks := sharesUpTo(pooled, thresholds)
	times := autocorrelationTimes(withDraws(chains), thresholds, ranks)

	curves := make([][]point, len(chains))
	for c, chain := range chains {
		if len(chain) == 0 {
			continue
		}
		// A chain is part of the whole, which makes the two differ less.
		scale := 1/float64(len(chain)) - 1/float64(len(pooled))
		curves[c] = []point{{0, 0}}
		for k, share := range sharesUpTo(chain, thresholds) {
			if variance := ranks[k] * (1 - ranks[k]) * times[k] * scale; variance > 0 {
				curves[c] = append(curves[c], point{ranks[k], (share - ranks[k]) / math.Sqrt(variance)})
			}
		}
		curves[c] = append(curves[c], point{1, 0})
	}
	return curves
}

// sharesUpTo returns the share of the draws that is at or below each threshold.
func sharesUpTo(draws, thresholds []float64) []float64 {
	counts := make([]float64, len(thresholds)+1)
	for _, v := range draws {
		counts[sort.SearchFloat64s(thresholds, v)]++
	}
	floats.CumSum(counts, counts)
	return mapped(counts[:len(thresholds)], func(n float64) float64 { return n / float64(len(draws)) })
}

// autocorrelationTimes returns how many draws are worth one independent draw, for the
// share below each threshold, by batch means. Each chain's batches are measured about its
// own mean, so that chains which disagree do not widen their own band.
func autocorrelationTimes(chains [][]float64, thresholds, ranks []float64) []float64 {
	times := make([]float64, len(thresholds))
	draws := 0
	for _, chain := range chains {
		draws += len(chain)
		size := len(chain) / rankBatches
		if size == 0 {
			continue
		}
		means := make([][]float64, len(thresholds))
		for b := range rankBatches {
			for k, share := range sharesUpTo(chain[b*size:(b+1)*size], thresholds) {
				means[k] = append(means[k], share)
			}
		}
		for k, rank := range ranks {
			if independent := rank * (1 - rank) / float64(size); independent > 0 {
				times[k] += float64(len(chain)) * stat.Variance(means[k], nil) / independent
			}
		}
	}
	floats.Scale(1/float64(draws), times)
	// An estimate in a tail rests on few visits, so none is taken to be below their mean.
	least := stat.Mean(times, nil)
	most := float64(draws) / float64(len(chains)) / leastEffective
	return mapped(times, func(t float64) float64 { return max(1, min(max(t, least), most)) })
}
