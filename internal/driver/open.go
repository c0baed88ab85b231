package driver

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/driver/replay"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/verdict"
)

// movesPerEval is more moves than any evaluation can have paid for. A new warm-up numbers its
// moves from there on, so that no random stream is used twice.
const movesPerEval = 1 << 10

// origin is what a run begins with: nothing, or what a checkpoint holds.
type origin struct {
	dir    string
	store  *checkpoint.Writer // nil without a checkpoint
	record *checkpoint.Record
	work   work
	traces []*draws.Trace
	// rewritten is whether the traces differ from the saved draws.
	rewritten bool
}

// open locks the run's directory, if it has one, and takes up the run in it.
func open(cfg *Config) (*origin, error) {
	o := &origin{dir: cfg.Dir, record: &checkpoint.Record{Model: cfg.Model, Chains: make([]checkpoint.Chain, cfg.Model.Chains)}}
	for range cfg.Model.Chains {
		o.traces = append(o.traces, cfg.newTrace())
	}
	o.work = o.newWork(false)
	var err error
	if cfg.Dir != "" {
		o.store, err = checkpoint.Open(cfg.Dir)
	}
	if o.store != nil && o.store.Record != nil {
		err = o.resume(cfg)
	}
	if err != nil {
		o.close()
		return nil, checkpoint.Wrap(cfg.Dir, err)
	}
	o.adopt(cfg.Earlier)
	for o.record.Model.Seed == 0 {
		o.record.Model.Seed = rand.Uint64()
	}
	return o, nil
}

func (o *origin) close() {
	if o.store != nil {
		o.store.Close()
	}
}

// newWork returns the working state of a warm-up that has only the record to go on. Unless it
// is to replace the stored draws, they keep their doubts.
func (o *origin) newWork(replace bool) work {
	w := work{Place: place{Replace: replace}, Ledger: ledger.NewEntries(o.record.Evals)}
	for _, c := range o.record.Chains {
		w.Chains = append(w.Chains, chains.State{At: kernel.Position{X: c.At}, Moves: o.record.Evals * movesPerEval})
	}
	if !replace && o.record.Tuning != nil {
		w.Ledger.Doubts = slices.DeleteFunc(doubtsOf(o.record), verdict.Finding.FromPriors)
		w.Ledger.Starved = o.record.Cut != nil
	}
	return w
}

func (o *origin) resume(cfg *Config) error {
	saved := &o.store.Snapshot
	if err := cfg.Conflict(&saved.Record.Model); err != nil {
		return err
	}
	*o.record = *saved.Record
	was, now := &o.record.Model, &cfg.Model
	w := decodeWork(saved.Work, was)
	switch {
	case (w == nil || !w.Place.Replace) && o.lifts(cfg.Limits):
		o.work = o.newWork(true)
	case w == nil:
		o.work = o.newWork(false)
	default:
		o.work = *w
	}
	if err := o.restoreDraws(cfg); err != nil {
		return err
	}
	was.Priors, was.Derived = now.Priors, now.Derived

	// Starts matter only until the chains have left them.
	sameStarts := was.Scatter == now.Scatter && was.Startless == now.Startless && slices.EqualFunc(was.Starts, now.Starts, slices.Equal)
	if len(o.record.Chains[0].At) == 0 && !sameStarts {
		was.Starts, was.Scatter, was.Startless = now.Starts, now.Scatter, now.Startless
		o.work.Log, o.record.Probes = replay.Log{}, nil
	}
	return nil
}

// lifts reports whether the limits allow more than those that cut the saved run short.
func (o *origin) lifts(l ledger.Limits) bool {
	cut := o.record.Cut
	return cut != nil && (min(l.Plan, l.Evals-o.record.Evals) > cut.Budget || l.Search != cut.Search && l.Search >= 0)
}

// restoreDraws reads the saved draws. If there are new derived quantities it computes them,
// and the draws are saved again in their new width.
func (o *origin) restoreDraws(cfg *Config) error {
	was, now := &o.record.Model, &cfg.Model
	if slices.Equal(was.Derived, now.Derived) {
		return o.store.Draws(func(c int, row []float64) { o.traces[c].Restore(row) })
	}
	o.rewritten = true
	d := now.PointLen()
	var deriveErr error
	readErr := o.store.Draws(func(c int, row []float64) {
		if deriveErr != nil {
			return
		}
		wide := slices.Concat(row[:d], make([]float64, len(now.Derived)), row[d+len(was.Derived):])
		deriveErr = cfg.Output.Derive(wide[d:], wide[:d])
		o.traces[c].Keep(wide)
	})
	return cmp.Or(readErr, deriveErr)
}
