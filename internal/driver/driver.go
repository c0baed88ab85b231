// Package driver takes a run from its start to its end. It decides the order of
// the stages, holds them to the budget, moves the chains, and saves and reports
// on the way. How a stage decides is the stage's own business.
//
// A run alternates between stages, which ask for batches of points, and rounds,
// in which the chains move independently under one plan. Decisions depend on
// counts and never on the clock. That is why neither workers nor interruptions
// change the draws.
package driver

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
)

// Config is a checked request for a run.
type Config struct {
	Model  checkpoint.Model // with a Seed of 0 for a random one
	Target eval.Density
	// Simulate, if not nil, is called in place of Target.
	Simulate  func(ctx context.Context, x, outputs []float64) (float64, error)
	BatchSize int
	Priors    []*prior.Cut // nil, or for each parameter its prior or nil
	Engine    func() chain.Engine
	Workers   int
	Limits    Limits

	// Derive, if not nil, sets dst to the derived quantities at x.
	Derive func(dst, x []float64) error
	// OnDraw, if not nil, gets each kept draw as a row, which it must not change.
	OnDraw func(chain int, index int64, row []float64) error
	// Retain bounds the rows that each chain holds in memory. 0 means all.
	Retain   int
	Progress io.Writer

	Dir string // for checkpoints, or ""
	// Conflict says why the run cannot continue a saved one, or returns nil.
	Conflict func(saved *checkpoint.Model) error
}

// Outcome is a run as it stands.
type Outcome struct {
	Record *checkpoint.Record
	Draws  []draws.Table
	Mixing []diag.Mixing // of the free parameters, if they are known already
	// SaveErr is the failure of the last save, unless that is what ended the run.
	SaveErr error
}

func (c *Config) logPrior() func(x []float64) float64 {
	if c.Priors == nil {
		return nil
	}
	return func(x []float64) (sum float64) {
		for j, p := range c.Priors {
			if p != nil {
				sum += p.LogProb(x[j])
			}
		}
		return sum
	}
}

func (c *Config) newTrace() *draws.Trace {
	return draws.NewTrace(c.Model.Width(), c.Retain, c.Dir != "")
}

// run is a run in progress.
type run struct {
	*Config
	ctx   context.Context
	team  *eval.Team
	space *transform.Map
	store *checkpoint.Writer // nil without a checkpoint

	// mu guards what follows against the goroutines that save it and report on
	// it. The driver holds it except while it waits for the user's code.
	mu sync.Mutex
	work
	record checkpoint.Record // its changing parts are brought up to date by describe
	chains []*walker
	// replaced is whether the traces hold new draws in place of the saved ones.
	replaced bool
	guessed  int64         // points that this process evaluated on a guess and has not used
	clock    time.Time     // when the elapsed times were last brought up to date
	mixing   []diag.Mixing // set once MinESS is reached
}

// Run carries out a run. The Outcome is nil if a checkpoint was refused.
func Run(ctx context.Context, cfg *Config) (*Outcome, error) {
	r := &run{Config: cfg, ctx: ctx, clock: time.Now(), record: checkpoint.Record{Model: cfg.Model}}
	for i := range cfg.Model.Chains {
		r.chains = append(r.chains, &walker{index: i, trace: cfg.newTrace()})
	}
	if cfg.Dir != "" {
		if err := r.open(); err != nil {
			return nil, checkpoint.Wrap(cfg.Dir, err)
		}
		defer r.store.Close()
	}
	m := &r.record.Model
	for m.Seed == 0 {
		m.Seed = rand.Uint64()
	}
	r.space = transform.New(m.Ranges(), m.Starts[0])
	model := eval.Model{Target: cfg.Target, Simulate: cfg.Simulate, LogPrior: cfg.logPrior(), Dim: len(m.Names), Outputs: len(m.Outputs)}
	r.team = eval.NewTeam(ctx, model, cfg.Workers, cfg.BatchSize, totalsOf(&r.record))
	defer r.team.Close()

	err := r.verifyDensity()
	if err == nil {
		r.record.WantESS, r.record.Finished = checkpoint.Number(cfg.Limits.ESS), false
		err = r.save() // Find out now if the directory cannot be written.
	}
	if errors.Is(err, checkpoint.Err) {
		return nil, err
	}
	out := new(Outcome)
	if err == nil {
		err = r.supervise(out)
	}
	out.Record, out.Draws, out.Mixing = r.describe(), r.tables(), r.mixing
	return out, err
}

// supervise drives the run while other goroutines save it and report on it.
func (r *run) supervise(out *Outcome) (err error) {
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
		r.team.Close()
		close(done)
		watchers.Wait()
		if saveErr := r.save(); !errors.Is(err, checkpoint.Err) {
			out.SaveErr = saveErr
		}
	}()

	r.mu.Lock()
	defer r.mu.Unlock()
	err = r.team.Cause(r.drive())
	if err != nil && r.store == nil {
		r.salvage()
	}
	if r.Phase == sampling {
		r.record.Modes = weighModes(r.Landscape.Modes, r.space, r.tables())
	}
	r.tick()
	r.record.Finished = err == nil
	return err
}

// phase is what a run is doing.
type phase int

const (
	starting  phase = iota // giving each chain a start
	searching              // looking for modes
	scouting               // finding scales, and then the nearby peaks
	adapting               // windows, after each of which the plan is made anew
	checking               // a look at the edges of the mass, once the plan is frozen
	trying                 // a trial of a frozen plan, whose draws are held back
	sampling
)

// drive takes the run from whatever state it is in to its end.
func (r *run) drive() error {
	if r.Phase == starting && r.nothingToAdd() {
		return nil
	}
	next := [...]func() error{starting: r.begin, searching: r.search, scouting: r.endScouting, adapting: r.endWindow, checking: r.checkWalls, trying: r.continueTrial}
	for r.Phase != sampling {
		if err := r.advance(); err != nil {
			return err
		}
		if err := next[r.Phase](); err == errHopeless {
			return nil
		} else if err != nil {
			return err
		}
	}
	return r.sample()
}

// unlocked calls f, which waits for the user's code, with r.mu released.
func (r *run) unlocked(f func() error) error {
	r.mu.Unlock()
	defer r.mu.Lock()
	return f()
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
	if r.Phase == sampling {
		phase = 1
	}
	r.record.Nanos[phase] += int64(now.Sub(r.clock))
	r.clock = now
}

// tables returns the kept draws of each chain.
func (r *run) tables() []draws.Table {
	traces := make([]draws.Trace, len(r.chains))
	for i, c := range r.chains {
		c.mu.Lock()
		traces[i] = *c.trace
		c.mu.Unlock()
	}
	return draws.Tables(traces)
}
