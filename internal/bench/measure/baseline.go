package measure

import (
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/slice"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
)

// The baselines' tuning, for a target with unit covariance.
const (
	// walkScale over √d is the best step of a random walk on a Gaussian (Roberts,
	// Gelman and Gilks, 1997).
	walkScale = 2.38
	// orbitSpacing and orbitThreshold are the paper's h and ε.
	orbitSpacing, orbitThreshold = 1, 0.05
	// sliceWidth is the slice sampler's first interval.
	sliceWidth = 3
)

// Chains take turns, so that they end with equal lengths and near the budget.
const (
	firstTurnDraws = 10
	turns          = 50
)

// Oracle gives a baseline what no user has, free of charge: the target's
// covariance in unconstrained coordinates, and starts that are already draws from it.
type Oracle struct {
	target *targets.Target
	space  *transform.Map
	cov    mat.SymDense
	white  *transport.Linear
	starts [][]float64
}

// NewOracle takes the covariance and the starts from a long run on t.
func NewOracle(t *targets.Target, long *nurs.Result) (*Oracle, error) {
	o := &Oracle{target: t, space: transform.New(t.Bounds, t.Start)}
	var data []float64
	for _, chain := range long.Chains {
		var y []float64
		for i := range chain.RawMatrix().Rows {
			y = o.space.FromUser(chain.RawRowView(i))
			data = append(data, y...)
		}
		o.starts = append(o.starts, y)
	}
	d := len(t.Start)
	stat.CovarianceMatrix(&o.cov, mat.NewDense(len(data)/d, d, data), nil)
	var chol mat.Cholesky
	if !chol.Factorize(&o.cov) {
		return nil, errors.New(t.Name + ": the covariance is singular")
	}
	o.white = transport.Triangular(make([]float64, d), chol.RawU().T())
	return o, nil
}

// Baseline starts a chain on target at start, and returns a function that fills
// a batch with its next draws.
type Baseline struct {
	Name string
	// whitened baselines work in coordinates with unit covariance.
	whitened bool
	start    func(o *Oracle, target nurs.LogDensityFunc, start []float64, src rand.Source) func(*mat.Dense)
}

// Gonum is gonum's Metropolis–Hastings with the optimal Gaussian proposal.
var Gonum = Baseline{"gonum MH", false, func(o *Oracle, f nurs.LogDensityFunc, x []float64, src rand.Source) func(*mat.Dense) {
	var cov mat.SymDense
	cov.ScaleSym(walkScale*walkScale/float64(len(x)), &o.cov)
	proposal, _ := samplemv.NewProposalNormal(&cov, src)
	return func(batch *mat.Dense) {
		samplemv.MetropolisHastingser{Initial: x, Target: f, Proposal: proposal, Src: src}.Sample(batch)
		copy(x, batch.RawRowView(batch.RawMatrix().Rows-1))
	}
}}

// Baselines are the samplers with which Run is compared.
var Baselines = []Baseline{
	{"Sampler", true, func(_ *Oracle, f nurs.LogDensityFunc, x []float64, src rand.Source) func(*mat.Dense) {
		return (&nurs.Sampler{Target: f, Initial: x, Spacing: orbitSpacing, Threshold: orbitThreshold, Src: src}).Sample
	}},
	{"RWM", true, func(_ *Oracle, f nurs.LogDensityFunc, x []float64, src rand.Source) func(*mat.Dense) {
		return (&nurs.RWM{Target: f, Initial: x, Spacing: walkScale, Src: src}).Sample
	}},
	Gonum,
	{"slice", true, func(_ *Oracle, f nurs.LogDensityFunc, x []float64, src rand.Source) func(*mat.Dense) {
		rng, lp := rand.New(src), f(x)
		return func(batch *mat.Dense) {
			for i := range batch.RawMatrix().Rows {
				lp = slice.Sweep(f, x, lp, sliceWidth, rng)
				batch.SetRow(i, x)
			}
		}
	}},
}

// Score runs one chain of b from each of the oracle's starts, until together
// they have spent the target's budget.
func (o *Oracle) Score(b Baseline, seed uint64) Score {
	d := len(o.target.Start)
	evals := int64(0)
	x := make([]float64, d)
	y := make([]float64, d)
	toUser := func(z []float64) float64 {
		copy(y, z)
		if b.whitened {
			o.white.Forward(y, z, nil)
		}
		return o.space.ToUser(x, y)
	}
	f := func(z []float64) float64 {
		logJac := toUser(z)
		evals++
		if math.IsInf(logJac, -1) {
			return logJac
		}
		return logJac + o.target.LogProb(x)
	}

	began := time.Now()
	var fills []func(*mat.Dense)
	for c, y := range o.starts {
		z := append([]float64(nil), y...)
		if b.whitened {
			o.white.Inverse(z, y, nil)
		}
		fills = append(fills, b.start(o, f, z, rand.NewPCG(seed, uint64(c))))
	}
	data := make([][]float64, len(fills))
	for size := firstTurnDraws; evals < o.target.Budget; {
		batch := mat.NewDense(size, d, nil)
		before := evals
		for c, fill := range fills {
			fill(batch)
			data[c] = append(data[c], batch.RawMatrix().Data...)
		}
		size = max(1, int(int64(size)*o.target.Budget/turns/(evals-before)))
	}
	elapsed := time.Since(began)

	var chains []*mat.Dense
	for _, rows := range data {
		for rest := rows; len(rest) > 0; rest = rest[d:] {
			toUser(rest[:d])
			copy(rest, x)
		}
		chains = append(chains, mat.NewDense(len(rows)/d, d, rows))
	}
	return Judge(o.target, chains, evals, elapsed)
}

// SelfTuned is a Sampler with no Spacing. Unlike a Baseline it gets only the
// target's start, and works in unconstrained coordinates.
type SelfTuned struct {
	Direction    nurs.Direction
	WarmupSweeps int // steps of Warmup for each parameter
	Thin         int // transitions for each draw that is kept, at least 1
}

// Chain runs one chain until it has spent the target's budget, warm-up included, and scores it.
func (c SelfTuned) Chain(t *targets.Target, seed uint64) (*mat.Dense, Score, error) {
	const batchDraws = 100 // enough that the evaluation with which each batch starts does not count
	d := len(t.Start)
	space := transform.New(t.Bounds, t.Start)
	evals := int64(0)
	x := make([]float64, d)
	f := func(y []float64) float64 {
		logJac := space.ToUser(x, y)
		evals++
		if math.IsInf(logJac, -1) {
			return logJac
		}
		return logJac + t.LogProb(x)
	}

	began := time.Now()
	s := &nurs.Sampler{Target: nurs.LogDensityFunc(f), Initial: space.FromUser(t.Start), Direction: c.Direction, Src: rand.NewPCG(seed, 0)}
	if err := s.Warmup(c.WarmupSweeps * d); err != nil {
		return nil, Score{}, err
	}
	var data []float64
	batch := mat.NewDense(batchDraws*c.Thin, d, nil)
	for len(data) == 0 || evals < t.Budget {
		s.Sample(batch)
		if err := s.Err(); err != nil {
			return nil, Score{}, err
		}
		for i := range batchDraws {
			space.ToUser(x, batch.RawRowView(i*c.Thin))
			data = append(data, x...)
		}
	}
	chain := mat.NewDense(len(data)/d, d, data)
	return chain, Judge(t, []*mat.Dense{chain}, evals, time.Since(began)), nil
}
