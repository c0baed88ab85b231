package nurs

import (
	"context"
	"errors"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/bounds"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/store"
	"github.com/nurs/nurs/internal/warmup"
)

// Run samples target from a rough start, with no tuning. opts may be nil.
//
// It scatters several chains about initial, warms them up together, freezes the
// sampler that warm-up arrives at, and keeps draws until a limit in opts is
// reached. Whether the draws can be trusted is for [Result.Converged] to say; a
// run that does not converge is not an error.
//
// Run extends the paper's algorithm with warm-up and with curved orbits, all of
// which leave the target exactly invariant.
//
// If the arguments are invalid (a [*FieldError]), a start has no density
// ([ErrBadStart]) or a checkpoint is refused ([ErrCheckpoint]), the Result is
// nil. After any other error, such as a [*DensityError] or that of ctx, the
// Result holds the draws so far.
func Run(ctx context.Context, target LogDensity, initial []float64, opts *Options) (*Result, error) {
	if ctx == nil {
		return nil, &FieldError{"ctx", "it is nil"}
	}
	if opts == nil {
		opts = new(Options)
	}
	m, err := newModel(target, initial, opts)
	if err != nil {
		return nil, err
	}
	inner, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	r := newRun(m, opts)
	r.ctx, r.stop, r.target = inner, stop, target

	if opts.Checkpoint != "" {
		if err := r.openCheckpoint(); err != nil {
			return nil, err
		}
		defer r.store.Close()
	}
	for r.Model.Seed == 0 {
		r.Model.Seed = rand.Uint64()
	}
	if err = r.verifyDensity(); err == nil {
		r.WantESS, r.Finished = r.limits.ess, false
		err = r.save() // Find out now if the directory cannot be written.
	}
	if errors.Is(err, ErrCheckpoint) {
		return nil, err
	}
	if err == nil {
		err = r.supervise()
	}
	if errors.Is(err, ErrBadStart) {
		return nil, err
	}
	return r.result(err), err
}

// runState is all that a checkpoint holds of a run, apart from its chains.
//
// A run is a series of rounds. In each, every chain makes the moves numbered
// From to Until-1 under one plan, independently of the others. Everything else
// is decided between rounds, from counts and never from the clock. That is why
// neither workers nor interruptions change the draws.
type runState struct {
	Model       *model
	Tuner       *warmup.Tuner // nil until the chains have starts
	From, Until int64

	Search search // the search in progress
	Spent  int64  // evaluations of finished searches
	Counts counts // of all evaluations that belong to no chain
	Noise  float64

	WarmupEvals int64
	Worst       int     // the parameter that last failed the convergence check
	WantESS     float64 // the limit in force, for Load
	Finished    bool
	Elapsed     [2]time.Duration // in warm-up and in sampling
}

// run is a call to Run in progress.
type run struct {
	// mu guards runState against the goroutines that save it and report on it.
	// The driver holds it except while it waits for the density.
	mu sync.Mutex
	runState
	chains []*chain

	ctx    context.Context
	stop   context.CancelCauseFunc
	target LogDensity
	opts   *Options
	limits limits
	space  *bounds.Map
	clock  time.Time     // when Elapsed was last brought up to date
	mixing []diag.Mixing // of the free parameters, if MinESS was reached

	userMu sync.Mutex    // serialises Derived and OnDraw
	store  *store.Writer // nil without a checkpoint
}

func newRun(m *model, opts *Options) *run {
	r := &run{runState: runState{Model: m}, opts: opts, limits: newLimits(opts, m), space: bounds.New(m.Bounds, m.Starts[0]), clock: time.Now()}
	for i := range m.Chains {
		c := &chain{index: i}
		c.trace = trace{table: table{width: m.rowWidth()}, stride: 1, saving: opts.Checkpoint != "", derived: make([]float64, len(m.Derived))}
		if opts.DiscardDraws {
			c.trace.limit = 2 * max(200, int(min(1e8, 8*max(defaultESS, opts.MinESS)))/m.Chains)
		}
		r.chains = append(r.chains, c)
	}
	return r
}

func (m *model) rowWidth() int { return len(m.Names) + len(m.Derived) + extraCols }

// supervise drives the run while other goroutines save it and report on it.
func (r *run) supervise() (err error) {
	for _, c := range r.chains {
		c.ready(r)
	}
	done := make(chan struct{})
	var watchers sync.WaitGroup
	for _, watch := range []func(<-chan struct{}){r.keepSaving, r.keepReporting} {
		watchers.Add(1)
		go func() {
			defer watchers.Done()
			watch(done)
		}()
	}
	defer func() {
		close(done)
		watchers.Wait()
		if saveErr := r.save(); saveErr != nil && !errors.Is(err, ErrCheckpoint) {
			err = errors.Join(err, saveErr)
		}
	}()

	r.mu.Lock()
	defer r.mu.Unlock()
	err = r.drive()
	if r.tick(); err != nil && errors.Is(err, r.ctx.Err()) {
		// The first failure stops the other chains, and is the one to report.
		var own ownFailure
		if errors.As(context.Cause(r.ctx), &own) {
			err = own.error
		}
	}
	r.Finished = err == nil
	return err
}

// ownFailure marks a cause of cancellation that arose within the run.
type ownFailure struct{ error }

// fail stops every chain because of err, which it returns.
func (r *run) fail(err error) error {
	if err != nil {
		r.stop(ownFailure{err})
	}
	return err
}

// drive takes the run from whatever state it is in to its end.
func (r *run) drive() error {
	if r.Tuner == nil {
		if err := r.begin(); err != nil {
			return err
		}
	}
	for !r.Tuner.Frozen() {
		if err := r.advance(); err != nil {
			return err
		}
		end := r.endWindow
		if r.Tuner.Scouting() {
			end = r.endScouting
		}
		if err := end(); err != nil {
			return err
		}
	}
	r.trimRound()
	for {
		if err := r.advance(); err != nil {
			return err
		}
		if !r.planSampling() {
			return nil
		}
	}
}

// spent returns the evaluations that count against the budget. Those of moves
// that were cut short do not, or a resumed run would plan differently.
func (r *run) spent() int64 {
	total := r.Spent
	for _, c := range r.chains {
		total += c.Spent
	}
	return total
}

// tick charges the time since its last call to the current phase.
func (r *run) tick() {
	phase, now := 0, time.Now()
	if r.sampling() {
		phase = 1
	}
	r.Elapsed[phase] += now.Sub(r.clock)
	r.clock = now
}

func (s *runState) sampling() bool { return s.Tuner != nil && s.Tuner.Frozen() }

func (s *runState) movesPerDraw() int64 { return s.Tuner.MovesPerDraw * int64(s.Model.Thin) }
