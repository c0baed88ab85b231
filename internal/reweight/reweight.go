// Package reweight turns draws of one density into draws of another, by importance resampling.
//
// The weights are used as they are, and their Pareto k only judges them. Smoothing them would
// add a bias that no error accounts for, and would distort weights that take few values.
package reweight

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/psis"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// ErrNoMass is the error when every weight is zero.
var ErrNoMass = errors.New("the log ratio is -Inf at every draw, so the model must be fitted again")

// Fit is draws, as rows of a trace that have no latent columns, and what is known of them.
type Fit struct {
	Chains  []draws.Table
	Bounds  []transform.Bound // one for each parameter
	Modes   []Mode
	Seed    uint64
	History *History
}

// Outcome is a Fit to the new density. Its Modes are nil if they could not be weighed.
type Outcome struct {
	Fit
	Weighing
	// LogMean is the log of the mean ratio, which is the gain in log evidence.
	LogMean float64
	// Mixed is whether the new draws pass a run's tests of ESS and R-hat.
	Mixed bool
	// Worst holds the least ESS and the greatest R-hat of the new draws.
	Worst struct{ ESS, Rhat float64 }
}

// Apply reweights a fit by the exponential of each draw's log ratio, which is finite or -Inf.
func Apply(fit Fit, logRatios []draws.Table) (*Outcome, error) {
	logWeights := draws.Pooled(logRatios, 0)
	top := slices.Max(logWeights)
	if math.IsInf(top, -1) {
		return nil, ErrNoMass
	}
	weights := psis.Weights(logWeights)
	products := fit.History.times(weights)
	out := &Outcome{Fit: fit, Weighing: weigh(products, fit.Chains), LogMean: top + math.Log(stat.Mean(weights, nil))}

	var rows [][]float64
	for _, t := range fit.Chains {
		for i := range t.Rows() {
			rows = append(rows, t.Row(i))
		}
	}
	rng := rand.New(rand.NewPCG(fit.Seed, vec.Hash(fit.Seed, weights)))
	picks := resample(weights, rng.Float64())
	out.Chains = gather(fit.Chains, rows, picks, logWeights)
	out.Modes = reweighModes(fit, rows, picks, logWeights)
	// The weights may have split a mode. Clusters that the fit had too, as along a curved ridge, are no sign of that.
	if out.Modes != nil && !out.hasModeInEachCluster() && fit.hasModeInEachCluster() {
		out.Modes = nil
	}
	out.History = fit.History.after(picks, products)
	out.judge()
	return out, nil
}

// resample returns as many indices as there are weights, by systematic resampling from an offset in [0, 1).
//
// They are in order, so a heavy draw becomes a long stay. The usual ESS and errors of a Markov chain
// then allow for the weights, in any program that reads the draws.
func resample(weights []float64, offset float64) []int {
	n := len(weights)
	step := floats.Sum(weights) / float64(n)
	picks := make([]int, 0, n)
	sum, lastPositive := 0.0, 0
	for i, w := range weights {
		sum += w
		if w > 0 {
			lastPositive = i
		}
		for len(picks) < n && (float64(len(picks))+offset)*step < sum {
			picks = append(picks, i)
		}
	}
	for len(picks) < n { // Rounding can leave the last point just beyond the sum.
		picks = append(picks, lastPositive)
	}
	return picks
}

// gather deals the picked rows into chains of the old lengths, with their new log densities.
// A chain of more than average weight runs over into its neighbour, so every draw keeps its share.
func gather(like []draws.Table, rows [][]float64, picks []int, logRatios []float64) (chains []draws.Table) {
	for _, old := range like {
		t := draws.Table{Width: old.Width, Data: make([]float64, len(old.Data))}
		for i, pick := range picks[:t.Rows()] {
			copy(t.Row(i), rows[pick])
			t.Row(i)[t.Width-draws.ExtraCols+draws.ColLogProb] += logRatios[pick]
		}
		picks = picks[t.Rows():]
		chains = append(chains, t)
	}
	return chains
}

// judge sets Mixed and Worst.
func (out *Outcome) judge() {
	a := draws.Analyser{Bounds: out.Bounds}
	var judged []int
	var found []diag.Mixing
	out.Worst.ESS = math.Inf(1)
	for _, j := range transform.Varying(out.Bounds) {
		a.Tied = out.Bounds[j].ManyToOne()
		x, chains := a.Column(out.Chains, j)
		if a.Tied && slices.Min(x) == slices.Max(x) { // The density may leave an integer only one value.
			continue
		}
		m := a.Mixing(x, chains)
		judged, found = append(judged, j), append(found, m)
		out.Worst.ESS = min(out.Worst.ESS, m.Bulk, m.Tail)
		out.Worst.Rhat = max(out.Worst.Rhat, m.Rhat)
	}
	sample := verdict.Sample{Chains: out.Chains, Bounds: out.Bounds}
	out.Mixed = len(sample.Mixing(judged, found, verdict.TrustedESS)) == 0
}
