package nursplot

import (
	"math"
	"slices"
	"sort"
)

const (
	// mostPooled is about the most draws that are pooled. More would not change a picture.
	mostPooled = 100_000
	// largestInteger is near the size at which every float64 is a whole number.
	largestInteger = 1e15
	// largestValue leaves room to subtract values and to add margins without overflow.
	largestValue = math.MaxFloat64 / 8

	// The bulk leaves out bulkTail of the draws at each end, and reaches no further from
	// the core than the core is wide. The core leaves out coreTail at each end.
	bulkTail, coreTail = 0.001, 0.05
	// margin is the share of a range that is added at each end, to clear the frame.
	margin = 0.05
)

func plottable(v float64) bool { return math.Abs(v) < largestValue }

// ordered is finite draws in increasing order.
type ordered []float64

func sortFinite(values []float64) ordered {
	finite := slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !plottable(v) })
	slices.Sort(finite)
	return finite
}

func (o ordered) quantile(p float64) float64 { return o[int(math.Round(p*float64(len(o)-1)))] }
func (o ordered) median() float64            { return (o[(len(o)-1)/2] + o[len(o)/2]) / 2 }
func (o ordered) extent() interval           { return interval{o[0], o[len(o)-1]} }

// central returns the interval that leaves out a share of the draws at each end.
func (o ordered) central(tail float64) interval {
	return interval{o.quantile(tail), o.quantile(1 - tail)}
}

// upTo returns the number of draws that are at most v.
func (o ordered) upTo(v float64) int {
	return sort.Search(len(o), func(i int) bool { return o[i] > v })
}

// bulk holds nearly all the draws, but not so much of a heavy tail that the rest is a spike.
func (o ordered) bulk() interval {
	a := o.central(bulkTail)
	if core := o.central(coreTail); core.width() > 0 {
		reach := core.padded(core.width())
		a = interval{max(a.lo, reach.lo), min(a.hi, reach.hi)}
	}
	a = a.padded(margin * a.width())
	return interval{max(a.lo, o.extent().lo), min(a.hi, o.extent().hi)}
}

// split cuts the draws at increasing values, and leaves out parts that are empty.
func (o ordered) split(cuts []float64) (parts []ordered) {
	for _, cut := range slices.Concat(cuts, []float64{math.Inf(1)}) {
		if n := o.upTo(cut); n > 0 {
			parts = append(parts, o[:n])
			o = o[n:]
		}
	}
	return parts
}

// sample is one run's draws of one quantity.
type sample struct {
	chains  [][]float64
	atModes []float64 // the value at each listed mode, if there are several
	pooled  []float64 // an even part of all chains, from the same rows for each quantity
	sorted  ordered   // the finite ones of pooled
	cuts    []float64 // the gaps between separate groups of draws
}

func newSample(chains [][]float64, atModes []float64) *sample {
	s := &sample{chains: chains, atModes: atModes}
	total := 0
	for _, chain := range chains {
		total += len(chain)
	}
	for _, chain := range chains {
		for i := 0; i < len(chain); i += 1 + total/mostPooled {
			s.pooled = append(s.pooled, chain[i])
		}
	}
	s.sorted = sortFinite(s.pooled)
	if len(s.sorted) > 0 {
		s.cuts = s.sorted.gaps()
	}
	return s
}

// all reports whether every finite draw passes the test.
func (s *sample) all(test func(float64) bool) bool {
	for _, chain := range s.chains {
		if slices.ContainsFunc(chain, func(v float64) bool { return plottable(v) && !test(v) }) {
			return false
		}
	}
	return true
}

func isWhole(v float64) bool    { return v == math.Trunc(v) && math.Abs(v) < largestInteger }
func isPositive(v float64) bool { return v > 0 }

func mapped(values []float64, f func(float64) float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = f(v)
	}
	return out
}

// logs returns the sample of the logarithms to base ten.
func (s *sample) logs() *sample {
	var chains [][]float64
	for _, chain := range s.chains {
		chains = append(chains, mapped(chain, math.Log10))
	}
	return newSample(chains, mapped(s.atModes, math.Log10))
}
