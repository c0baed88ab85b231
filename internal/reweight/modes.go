package reweight

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/modes"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// refits is how often the modes' widths are measured again from the draws that they claim.
	refits = 5
	// A mode's share of the sorted draws may differ from the weight that the run gave it by mostMismatch
	// of that weight. If it differs by more, the sorting is not the run's, and is not used.
	mostMismatch = 0.1
)

// Mode is the highest point known in a mode, its log density, and the mode's share of the draws.
type Mode struct {
	Point           []float64
	LogProb, Weight float64
}

// reweighModes returns the modes that the picked rows are in, heaviest first, each with its highest
// draw under the new density. It returns nil if the rows cannot be sorted into the fit's modes.
func reweighModes(fit Fit, rows [][]float64, picks []int, logRatios []float64) []Mode {
	if len(fit.Modes) == 0 {
		return nil
	}
	labels := classify(fit, rows)
	for k, share := range shares(labels, len(fit.Modes)) {
		if weight := fit.Modes[k].Weight; math.Abs(share-weight) > mostMismatch*weight {
			return nil
		}
	}
	weighed := make([]Mode, len(fit.Modes))
	for _, i := range picks {
		row, mode := rows[i], &weighed[labels[i]]
		logProb := row[len(row)-draws.ExtraCols+draws.ColLogProb] + logRatios[i]
		if mode.Weight == 0 || logProb > mode.LogProb {
			mode.Point, mode.LogProb = slices.Clone(row[:len(fit.Bounds)]), logProb
		}
		mode.Weight++
	}
	weighed = slices.DeleteFunc(weighed, func(m Mode) bool { return m.Weight == 0 })
	for k := range weighed {
		weighed[k].Weight /= float64(len(picks))
	}
	slices.SortStableFunc(weighed, func(a, b Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return weighed
}

// hasModeInEachCluster reports whether every cluster of the draws holds the point of a mode.
func (fit Fit) hasModeInEachCluster() bool {
	// Offsets from the heaviest mode keep it clear of the seam of any angle.
	d := len(fit.Bounds)
	offsets := func(row []float64) []float64 {
		gaps := make([]float64, d)
		for j := range gaps {
			gaps[j] = fit.offset(fit.Modes[0], row, j)
		}
		return gaps
	}
	var known modes.Map
	for _, mode := range fit.Modes {
		known.Points = append(known.Points, oracle.Point{Y: offsets(mode.Point)})
	}
	centred := draws.Table{Width: d + draws.ExtraCols}
	for _, t := range fit.Chains {
		centred.Data = slices.Grow(centred.Data, t.Rows()*centred.Width)
		for i := range t.Rows() {
			centred.Data = append(centred.Data, offsets(t.Row(i))...)
			centred.Data = append(centred.Data, t.Row(i)[t.Width-draws.ExtraCols:]...)
		}
	}
	unbounded := transform.New(make([]transform.Bound, d), make([]float64, d))
	return known.Covers(unbounded, []draws.Table{centred})
}

func shares(labels []int, modes int) []float64 {
	counts := make([]float64, modes)
	for _, k := range labels {
		counts[k]++
	}
	floats.Scale(1/float64(len(labels)), counts)
	return counts
}

// classify returns the mode of each row, which a Result does not record. Each mode is taken for a
// normal about its point, with a width for each parameter. At first all are as wide as the whole sample.
func classify(fit Fit, rows [][]float64) []int {
	labels := make([]int, len(rows))
	if len(fit.Modes) == 1 {
		return labels
	}
	whole := fit.widths(fit.Modes[0], rows)
	widths := slices.Repeat([][]float64{whole}, len(fit.Modes))
	scores := make([]float64, len(fit.Modes))
	for range refits {
		members := make([][][]float64, len(fit.Modes))
		for i, row := range rows {
			for k, mode := range fit.Modes {
				scores[k] = fit.logNormal(mode, widths[k], row)
			}
			labels[i] = floats.MaxIdx(scores)
			members[labels[i]] = append(members[labels[i]], row)
		}
		for k, mode := range fit.Modes {
			widths[k] = fit.widths(mode, members[k])
			for j, width := range widths[k] {
				// A mode may hold one value of an integer. It is given the width that one stray draw would.
				widths[k][j] = max(width, whole[j]/math.Sqrt(float64(len(rows))))
			}
		}
	}
	return labels
}

// offset returns how far parameter j of a row is from a mode's point, by the short way for an angle.
func (fit Fit) offset(mode Mode, row []float64, j int) float64 {
	gap := row[j] - mode.Point[j]
	if b := fit.Bounds[j]; b.Kind == transform.Periodic {
		return transform.Wrap(gap, b.Hi-b.Lo)
	}
	return gap
}

// widths returns the root mean square of each parameter's offset from a mode, over some rows.
func (fit Fit) widths(mode Mode, rows [][]float64) []float64 {
	widths := make([]float64, len(fit.Bounds))
	for j := range widths {
		for _, row := range rows {
			offset := fit.offset(mode, row, j)
			widths[j] += offset * offset / float64(len(rows))
		}
		widths[j] = math.Sqrt(widths[j])
	}
	return widths
}

// logNormal returns the log density of a mode's normal at a row, up to a constant.
func (fit Fit) logNormal(mode Mode, widths, row []float64) (sum float64) {
	for j, width := range widths {
		if width > 0 { // Otherwise the parameter is the same in every draw.
			z := fit.offset(mode, row, j) / width
			sum -= z*z/2 + math.Log(width)
		}
	}
	return sum
}
