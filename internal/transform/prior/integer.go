package prior

import (
	"errors"
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
)

// Integer is a prior on a range of whole numbers.
type Integer struct {
	lo       float64
	logProbs []float64
	below    []float64 // the mass below each value, and then that of all
}

// NewInteger returns the prior on the values of b that is in proportion to the law's LogProb at
// each, or uniform if the law is nil. Its errors complete a sentence about the prior.
func NewInteger(law Law, b transform.Bound) (*Integer, error) {
	n := &Integer{lo: b.Lo, logProbs: make([]float64, int(b.Count()))}
	panicked := eval.Protect(func() {
		logProb := logProbOf(law)
		for i := range n.logProbs {
			n.logProbs[i] = logProb(b.Lo + float64(i))
		}
	})
	if panicked != nil {
		return nil, fmt.Errorf("fails: %w", panicked)
	}
	for i, v := range n.logProbs {
		if math.IsNaN(v) || math.IsInf(v, 1) {
			return nil, fmt.Errorf("has the LogProb %v at %.0f", v, b.Lo+float64(i))
		}
	}
	logMass := floats.LogSumExp(n.logProbs)
	if math.IsInf(logMass, -1) {
		return nil, errors.New("has no mass on any of its values")
	}
	floats.AddConst(-logMass, n.logProbs)
	n.below = make([]float64, len(n.logProbs)+1)
	for i, v := range n.logProbs {
		n.below[i+1] = n.below[i] + math.Exp(v)
	}
	return n, nil
}

// logProbOf returns the density that a continuous parameter would get from the law, if it could
// have the law, and otherwise the law's LogProb.
func logProbOf(law Law) func(float64) float64 {
	if law == nil {
		return func(float64) float64 { return 0 }
	}
	if whole, err := New(law, math.Inf(-1), math.Inf(1)); err == nil {
		return whole.logProb
	}
	return law.LogProb
}

// Discrete is a law of whole numbers that has no quantiles.
type Discrete struct {
	Masses interface{ LogProb(x float64) float64 }
}

// LogProb implements Law.
func (d Discrete) LogProb(x float64) float64 { return d.Masses.LogProb(x) }

// Quantile implements Law. An integer's prior needs none.
func (Discrete) Quantile(float64) float64 { return math.NaN() }

// LogProb returns the log probability of x, which is one of the values.
func (n *Integer) LogProb(x float64) float64 { return n.logProbs[int(x-n.lo)] }

// Quantile implements Factor.
func (n *Integer) Quantile(p float64) float64 { return invert(n.below, p*n.below[len(n.logProbs)]) }

// Centre returns the median.
func (n *Integer) Centre() float64 { return n.lo + math.Ceil(n.Quantile(0.5)) - 1 }

// invert returns the first place at which a rising table reaches v, as an index with a fraction.
func invert(table []float64, v float64) float64 {
	i := min(sort.SearchFloat64s(table, v), len(table)-1)
	if i == 0 {
		return 0
	}
	return float64(i-1) + (v-table[i-1])/(table[i]-table[i-1])
}

// interpolate returns the value of a table at an index with a fraction.
func interpolate(table []float64, at float64) float64 {
	i := min(int(at), len(table)-2)
	return table[i] + (at-float64(i))*(table[i+1]-table[i])
}
