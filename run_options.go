package nurs

import (
	"io"
)

// Options configures [Run]. The zero value asks for four chains, run on the
// caller's goroutine until each parameter has 1000 effective draws.
type Options struct {
	// Names names the parameters in results and messages. They must be distinct
	// and not empty. nil means x0, x1 and so on.
	Names []string
	// Bounds gives each parameter's range. nil means that none is bounded.
	Bounds []Bound
	// Priors gives each parameter's prior. The target is then the log likelihood,
	// Run needs no start, searches for modes, and reports the evidence. A prior's
	// support bounds its parameter, and a narrower Bound cuts the prior, which is
	// normalised again. A nil prior adds nothing, and needs a start, as a Fixed
	// parameter does; but for [Integers] and a [Simplex] it is uniform. nil means
	// that the target is the whole log density.
	Priors []Prior
	// PriorTransform sets x from a uniform point u of the unit cube, and so states a
	// prior in place of Priors. The target is then the log likelihood, Names gives the
	// dimension, and there is no start. It need not be smooth or one to one, but must
	// give the same x for the same u. It may overwrite u, must keep neither slice, and
	// must be safe for concurrent use if Workers is above 1. A panic, or a value that
	// is not finite or is left unset, ends the run; but within 5e-15 of a face of the cube, where
	// quantile functions overflow, the point only counts as impossible. Bounds may only mark
	// parameters as [Integers], which is checked, or as [Periodic], which wraps the parameter
	// and joins the two ends of its u. nil means none.
	PriorTransform func(x, u []float64)
	// SearchEvals is the evaluations to spend looking for other modes. A negative
	// number means no search. 0 means a few far starts, and a search of the priors and the
	// bounds if there are Priors or signs of several peaks. That goes on until it finds no
	// new peaks, for at most 50,000 + 10,000d evaluations with d free parameters.
	SearchEvals int64
	// Starts gives each chain its own start, in place of Run's initial. nil
	// means that chains are scattered about initial.
	Starts [][]float64
	// From is an earlier fit of this model or a similar one, from Run or [Load]. Its modes are
	// added to the starts of the search, so one that was hard to find is not lost. It saves no
	// evaluations, and the answer never rests on it. Parameters are matched by name, and at least
	// one must match. From fills in the NaNs of a start, or an empty one, where Priors cannot. It is
	// not changed, so runs may share it, and a run resumes from its Checkpoint without it. A run with
	// PriorTransform makes no use of it. nil means none.
	//
	// The default names x0, x1 and so on match by position. A new parameter needs a prior or a value in
	// the start, and so does all of a block that has grown, and one that has become Fixed. A mode
	// outside the new Bounds is moved inside them.
	From *Result
	// Chains is the number of chains, up to 1024. 0 means len(Starts), or 4.
	Chains int
	// Seed fixes the draws. 0 means a random one, reported in the Result.
	Seed uint64
	// Workers is the most concurrent calls to the density, up to 4096. 0 or 1
	// means that only the caller's goroutine calls it. It never changes the
	// draws. Spare workers prefetch: they evaluate points that the run is likely to
	// need. Those that go unused at most double Result.Evals, or add 1000 to a shorter
	// run. They may take 2% of MaxEvals, and none of it if it is below 100,000.
	Workers int
	// BatchSize is the most points in one call to a [BatchLogDensity], up to 65,536.
	// Run fills calls as far as the work allows. It never changes the draws. 0 means
	// 64 with one worker; several share out the points, so that none waits.
	BatchSize int

	// The run ends at the first of the next three limits that is set and
	// reached, or when its context ends. With none set, MinESS is 1000. Draws and
	// MaxEvals only stop a run: it makes the same draws under any that it does not reach.
	// MaxEvals alone is spent in full; to make it a cap, set MinESS too.

	// Draws is the number of kept draws in each chain. A run first makes the draws that its
	// checks need, however few are asked for. 0 means no such limit.
	Draws int
	// MinESS is the bulk and tail effective sample size to reach for every
	// parameter, with a small R-hat (see [Result.Converged]). With Priors, the
	// run also goes on until the evidence has an error of at most 1/√MinESS.
	// It may go on to three times this ESS if a long stay in a tail has left a
	// standard deviation imprecise. 0 means no such limit.
	//
	// Without Draws or MaxEvals, the run gives up after 1000 + 50d evaluations
	// or max(200, 20000/d) draws for each effective draw asked for, counting at
	// least 1000 of those, where d is the number of parameters.
	MinESS float64
	// MaxEvals is the most evaluations over all chains, warm-up included. If they run out before
	// the checks are made, the draws are rough ones and the run is not converged. 0 means no such limit.
	MaxEvals int64

	// LinesOnly keeps to straight-line orbits, as in the paper. false also
	// allows independence proposals and curved orbits, without which there is
	// no check for missed mass and no evidence.
	LinesOnly bool

	// Thin keeps one draw in Thin. 0 means 1.
	Thin int
	// Derived lists quantities to compute from each kept draw. nil means none.
	Derived []Derived
	// Outputs names what a [SimulatorFunc] or a [StochasticFunc] reports, up to 10,000 values. They
	// follow Derived in draws, results, summaries, files and plots, and each takes 8 bytes a draw. nil means none.
	Outputs []string
	// OnDraw, if not nil, is called with each kept draw. Calls never overlap,
	// and each chain's draws come in order. An error ends the run. A resumed
	// run repeats the draws that came after its checkpoint was last saved. Draw.Index
	// starts again from 0 if the run finds that its draws lack some of the mass, or
	// is resumed after a limit had left it with rough ones. A draw then replaces the
	// earlier one with the same Chain and Index.
	//
	// The first draws are held back until the check for missed mass ([CheckAudit]) is made.
	OnDraw func(Draw) error
	// DiscardDraws leaves the draws out of the Result, so that memory stays
	// constant. Diagnostics and Summary then use an evenly thinned sample of at
	// least 8000 draws or 8·MinESS, so they understate the effective size of a
	// longer run. OnDraw and Checkpoint still get every draw. false keeps all.
	DiscardDraws bool

	// Progress receives one updating line if it is a terminal, and whole lines
	// if not, at intervals that grow from a second to a minute. nil prints nothing.
	Progress io.Writer
	// Checkpoint is a directory in which the run is saved about every two seconds.
	// Running the same program again resumes from it, and gives the same draws
	// as an unbroken run, under higher limits too. But a MinESS below 1000 shortens the checks, and
	// raising it only adds draws. Any other option that differs either takes effect or is refused.
	// "" saves nothing.
	Checkpoint string
}

// Derived is a named function of the parameters. It appears in summaries, files
// and plots, but has no say in when a run stops or whether it converged.
type Derived struct {
	Name string
	// Func gets a scratch copy of a draw. Calls never overlap each other.
	Func func(x []float64) float64
}

// Draw is one kept draw, as passed to Options.OnDraw and by [Result.Derive] and [Result.Reweight].
// Its slices are valid only during the call.
type Draw struct {
	Chain   int
	Index   int       // among the chain's kept draws, from 0
	X       []float64 // the parameters
	Derived []float64 // one value for each of Options.Derived, and then of Options.Outputs
	LogProb float64
}
