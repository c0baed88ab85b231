package nurs

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

// LogDensity is an unnormalised log density, -Inf outside the support. The
// distributions of gonum's distmv satisfy it.
//
// LogProb gets a scratch copy of the point, which it may overwrite and must
// not keep. A NaN counts as zero density and is reported; +Inf or a panic is an
// error. It is called from one goroutine unless Workers is above 1.
//
// If the value also has a method Dim() int, starts are checked against it.
type LogDensity interface {
	LogProb(x []float64) float64
}

// LogDensityFunc makes a LogDensity of an ordinary function.
type LogDensityFunc func(x []float64) float64

// LogProb returns f(x).
func (f LogDensityFunc) LogProb(x []float64) float64 { return f(x) }

// BatchLogDensity is a LogDensity that evaluates many points at once, can fail,
// and can be cancelled. When a target has LogProbs, LogProb is never called.
type BatchLogDensity interface {
	LogDensity
	// LogProbs sets dst[i] to the log density at row i of x. It may overwrite
	// x and must not keep x or dst. An error is dealt with as that of a [SimulatorFunc] is.
	LogProbs(ctx context.Context, dst []float64, x *mat.Dense) error
}

// LineLogDensity is a LogDensity that is cheap along a line. A linear
// regression, for one, can project its design matrix on the point and on the
// direction once, and then pay O(n) a point in place of O(nd).
//
// [Sampler] uses Line for all of a transition's new points, on the caller's
// goroutine, in preference to LogProbs and Workers. [Run] does not use it,
// because most of its moves evaluate only one new point.
type LineLogDensity interface {
	LogDensity
	// Line returns a function that sets dst[i] to the log density at
	// x + t[i]·dir. The displacements of one call are evenly spaced and
	// increasing. The function is not called after the next call to Line. Both
	// may overwrite their arguments, and x and dir stay valid until then.
	Line(x, dir []float64) func(dst, t []float64)
}

// dimensioned is a density or a direction that knows its dimension.
type dimensioned interface{ Dim() int }

// SimulatorFunc is a log density that can fail or be cancelled, and that reports
// what it computed on the way. outputs has one element for each of
// Options.Outputs, and starts out as NaN. It must not keep x or outputs.
//
// An error ends the run, unless it belongs to a point far from the mass: see [Failures].
// Return -Inf for a point that is only impossible.
type SimulatorFunc func(ctx context.Context, x, outputs []float64) (float64, error)

// LogProb calls f with no outputs. A failure must never pass for a value, so it
// panics with f's error.
func (f SimulatorFunc) LogProb(x []float64) float64 {
	v, err := f(context.Background(), x, nil)
	if err != nil {
		panic(err)
	}
	return v
}

// StochasticFunc returns the log of an unbiased estimate of the density, or of the likelihood in a
// run with priors. A particle filter gives such an estimate. It may be zero, whose log is -Inf. Its
// only randomness must come from seed. Errors and outputs are as for a [SimulatorFunc], and the
// outputs of a draw belong to the estimate that was kept.
//
// [Run] draws from the true posterior, by pseudo-marginal Metropolis–Hastings (Andrieu and Roberts,
// Annals of Statistics 37, 2009). That is cheapest if the log has a standard deviation of about 1 where
// the mass is, which [Result.Noise] reports. Estimates of zero count towards it: one that is zero half
// the time has a noise of at least 0.8. The seed is a hash of the run's seed and the point.
//
// Give Run the StochasticFunc itself. Inside another LogDensity it has no outputs and passes for a rough
// density, whose estimates are the same in every run.
type StochasticFunc func(ctx context.Context, seed uint64, x, outputs []float64) (float64, error)

// LogProb calls f with no outputs, and with a seed that is a hash of x. It panics with f's error.
func (f StochasticFunc) LogProb(x []float64) float64 {
	v, err := f(context.Background(), vec.Hash(0, x), x, nil)
	if err != nil {
		panic(err)
	}
	return v
}

// seeded returns a simulator of either kind as one that takes a seed, or nil for any other target.
func seeded(target LogDensity) StochasticFunc {
	switch f := target.(type) {
	case StochasticFunc:
		return f
	case SimulatorFunc:
		return func(ctx context.Context, _ uint64, x, outputs []float64) (float64, error) { return f(ctx, x, outputs) }
	}
	return nil
}
