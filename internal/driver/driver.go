// Package driver takes a run through its five steps: transform, search, fit a proposal, sample
// in epochs, and judge. It decides their order, and saves and reports on the way. How a step
// decides is the step's own business. A limit only stops it.
//
// Decisions depend on counts and never on the clock. That is why neither workers nor
// interruptions change the draws.
package driver

import (
	"context"
	"io"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/progress"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
)

// Config is a checked request for a run.
type Config struct {
	Model  checkpoint.Model // with a Seed of 0 for a random one
	Target eval.Density
	// Simulate, if not nil, is called in place of Target.
	Simulate func(ctx context.Context, seed uint64, x, outputs []float64) (float64, error)
	Priors   prior.Set
	// PriorTransform is nil unless the model has one. Vet then says what is wrong with its values in a point.
	PriorTransform func(x, u []float64)
	Vet            func(point []float64) error

	Engine    func() kernel.Engine
	Workers   int
	BatchSize int
	Limits    ledger.Limits

	Output chains.Output
	// Retain bounds the rows that each chain holds in memory. 0 means all.
	Retain   int
	Progress io.Writer

	Dir string // for checkpoints, or ""
	// Conflict says why the run cannot continue a saved one, or returns nil.
	Conflict func(saved *checkpoint.Model) error
}

// newTraces returns an empty trace for each chain.
func (c *Config) newTraces() (traces []*draws.Trace) {
	for range c.Model.Chains {
		traces = append(traces, draws.NewTrace(c.Model.Width(), c.Retain, c.Dir != ""))
	}
	return traces
}

// newTeam returns the workers, whose totals go on from those in a record.
func (c *Config) newTeam(ctx context.Context, record *checkpoint.Record) *eval.Team {
	model := eval.Model{Target: c.Target, Simulate: c.Simulate, Vet: c.Vet, Dim: c.Model.PointLen(), Outputs: len(c.Model.Outputs)}
	model.Seed = record.Model.Seed
	model.Latent = model.Dim - len(c.Model.Names)
	model.Names = checkpoint.Texts[string](c.Model.Names)
	model.Startless = len(record.Probes) == 0 && c.Model.Startless
	if c.Priors != nil {
		model.LogPrior = c.Priors.LogProb
	}
	return eval.NewTeam(ctx, model, c.Workers, c.BatchSize, totalsOf(record))
}

// Run carries out a run. The Outcome is nil if a checkpoint was refused or there is no start.
func Run(ctx context.Context, cfg *Config) (*Outcome, error) {
	from, err := open(cfg)
	if err != nil {
		return nil, err
	}
	defer from.close()
	ctx = progress.WithWaits(ctx)
	team := cfg.newTeam(ctx, from.record)
	defer team.Close()

	// Step 1 is to transform. Step 2 is in search.go, and steps 3 and 4 are in steps.go.
	space := transform.New(cfg.Model.Ranges(), from.record.Model.Starts[0]).Through(cfg.PriorTransform)
	r := newRun(cfg, settingsIn(ctx), space, team, from)
	saver := &saver{run: r, store: from.store}
	if changed := from.verifyTransform(space); changed != nil {
		return nil, changed
	}
	changed, err := from.verify(team)
	if changed != nil {
		return nil, changed
	}
	var saveErr error
	if err == nil {
		r.start()
		if err := saver.save(); err != nil { // Find out now if the directory cannot be written.
			return nil, err
		}
		watchers := watch(ctx, saver, cfg.Progress)
		defer watchers.stop() // The caller's code may end this goroutine.
		err = r.drive()
		team.Close()
		failed := err != nil && err != ctx.Err()
		r.end(err, failed)
		saveErr = watchers.stop()
	}
	if r.badStart {
		return nil, err
	}

	// Step 5 is to judge.
	out := r.outcome(err)
	out.SaveErr = saveErr
	return out, err
}
