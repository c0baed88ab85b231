// Package measure runs samplers on the benchmark targets and scores their draws,
// for the commands beside it and for tests.
package measure

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/transform"
)

// Run calls nurs.Run on t with its start and bounds.
func Run(t *targets.Target, opts nurs.Options) (*nurs.Result, error) {
	return fromStart(context.Background(), t, opts)
}

// FromPriors calls nurs.Run on t's likelihood and priors, with no start.
func FromPriors(t *targets.Target, opts nurs.Options) (*nurs.Result, error) {
	return fromPriors(context.Background(), t, opts)
}

func fromPriors(ctx context.Context, t *targets.Target, opts nurs.Options) (*nurs.Result, error) {
	if t.PriorTransform != nil {
		opts.PriorTransform = t.PriorTransform
		for j := range t.Bounds {
			opts.Names = append(opts.Names, fmt.Sprint("x", j))
		}
		return nurs.Run(ctx, likelihoodOf(t), nil, &opts)
	}
	for _, p := range t.Priors {
		opts.Priors = append(opts.Priors, p)
	}
	if slices.ContainsFunc(t.Bounds, beyondPriors) {
		opts.Bounds = publicBounds(t.Bounds)
	}
	return nurs.Run(ctx, likelihoodOf(t), nil, &opts)
}

// beyondPriors reports whether b says more than a prior's support does.
func beyondPriors(b transform.Bound) bool {
	return b.Kind == transform.Integer || b.Block.Kind != transform.Alone
}

func fromStart(ctx context.Context, t *targets.Target, opts nurs.Options) (*nurs.Result, error) {
	opts.Bounds = publicBounds(t.Bounds)
	return nurs.Run(ctx, densityOf(t), t.Start, &opts)
}

// publicBounds returns a target's bounds as a caller would write them.
func publicBounds(bounds []transform.Bound) (public []nurs.Bound) {
	for _, b := range bounds {
		var bound nurs.Bound
		switch b.Kind {
		case transform.Above:
			bound = nurs.Above(b.Lo)
		case transform.Below:
			bound = nurs.Below(b.Hi)
		case transform.Between:
			bound = nurs.Between(b.Lo, b.Hi)
		case transform.Integer:
			bound = nurs.Integers(int(b.Lo), int(b.Hi))
		}
		switch b.Block.Kind {
		case transform.Ordered:
			bound = nurs.Ordered(b.Block.Size, bound)[b.Block.Index]
		case transform.Simplex:
			bound = nurs.Simplex(b.Block.Size)[b.Block.Index]
		}
		public = append(public, bound)
	}
	return public
}

// Score is how one run did.
type Score struct {
	ESS     float64 // the least bulk or tail ESS; 0 if any is undefined
	Evals   int64
	Elapsed time.Duration

	// MeanError is the worst error of a mean, in true standard deviations, and
	// SDError the worst relative error of a standard deviation.
	MeanError, SDError float64
	// Z is the worst error of either, in Monte Carlo errors of run and truth.
	Z float64
}

// Efficiency returns the effective draws for each 1000 evaluations.
func (s Score) Efficiency() float64 { return 1000 * s.ESS / float64(s.Evals) }

// Right reports whether each mean is within 0.1 sd and each sd within 10%.
func (s Score) Right() bool {
	const tolerance = 0.1
	return s.MeanError < tolerance && s.SDError < tolerance
}

// Judge scores draws of t.
func Judge(t *targets.Target, chains []*mat.Dense, evals int64, elapsed time.Duration) Score {
	s := Score{ESS: math.Inf(1), Evals: evals, Elapsed: elapsed}
	rows := nurs.Summarize(chains, nil).Rows
	for _, row := range rows {
		s.ESS = min(s.ESS, row.ESSBulk, row.ESSTail)
	}
	if math.IsNaN(s.ESS) {
		s.ESS = 0
	}
	if t.Report != nil {
		rows = nurs.Summarize(reported(t, chains), nil).Rows
	}
	for j, row := range rows {
		truth, inflate := t.Truth[j], 1.0
		if t.TruthDraws > 0 { // The reference has errors like the run's, at its own size.
			inflate = math.Sqrt(1 + row.ESSBulk/t.TruthDraws)
		}
		meanGap := math.Abs(row.Mean - truth.Mean)
		sdGap := math.Abs(row.SD - truth.SD)
		s.MeanError = max(s.MeanError, meanGap/truth.SD)
		s.SDError = max(s.SDError, sdGap/truth.SD)
		s.Z = max(s.Z, meanGap/(row.MCSEMean*inflate), sdGap/(row.MCSESD*inflate))
	}
	return s
}

// reported returns the draws as the quantities of t's truth.
func reported(t *targets.Target, chains []*mat.Dense) (all []*mat.Dense) {
	if t.Report == nil {
		return chains
	}
	for _, chain := range chains {
		rows := chain.RawMatrix().Rows
		var data []float64
		for i := range rows {
			data = append(data, t.Report(mat.Row(nil, i, chain))...)
		}
		all = append(all, mat.NewDense(rows, len(data)/rows, data))
	}
	return all
}

// Timed runs t and scores the result.
func Timed(t *targets.Target, opts nurs.Options) (*nurs.Result, Score, error) {
	start := time.Now()
	res, err := Run(t, opts)
	if err != nil {
		return res, Score{}, err
	}
	elapsed := time.Since(start)
	return res, Judge(t, res.Chains, res.Evals, elapsed), nil
}

// Median returns the middle value of x, or the upper of the two.
func Median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

// Column returns column j of all the chains, one after another.
func Column(chains []*mat.Dense, j int) (x []float64) {
	for _, chain := range chains {
		if !chain.IsEmpty() {
			x = append(x, mat.Col(nil, j, chain)...)
		}
	}
	return x
}
