package driver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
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
	record := &checkpoint.Record{Model: cfg.Model, Chains: make([]checkpoint.Chain, cfg.Model.Chains)}
	o := &origin{dir: cfg.Dir, record: record, traces: cfg.newTraces()}
	o.work = o.newWork()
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

// newWork returns the working state of a warm-up that has only the record to go on. Any stored
// draws that it is to add to keep their doubts.
func (o *origin) newWork() work {
	w := work{Ledger: ledger.NewEntries(o.record.Evals)}
	for _, c := range o.record.Chains {
		w.Chains = append(w.Chains, chains.State{At: kernel.Position{X: c.At}, Moves: o.record.Evals * movesPerEval})
	}
	if o.record.Tuning != nil && o.record.Cut == nil {
		w.Ledger.Doubts = slices.DeleteFunc(doubtsOf(o.record), verdict.Finding.FromPriors)
	}
	if o.record.Cut != nil {
		w.Place.Owed = slices.MaxFunc(o.record.Chains, func(a, b checkpoint.Chain) int { return cmp.Compare(a.Draws, b.Draws) }).Draws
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
	if was.Search == nil {
		was.Search = o.unrecordedSearch(now.Search)
	}
	o.work = o.newWork()
	if w := decodeWork(saved.Work, was); w != nil {
		o.work = *w
	}

	changed := searchChange(was, now)
	switch {
	case changed != nil && o.searchStands():
		return fmt.Errorf("%w, and the search that it would change is over; give the old value to go on, or a new directory", changed)
	case changed != nil, o.work.Place.tooNoisy() && !was.Stochastic: // The caller may have fixed a seed.
		o.beginAgain(now)
	}
	if err := o.restoreDraws(cfg); err != nil {
		return err
	}
	was.Derived = now.Derived
	return nil
}

// unrecordedSearch stands in for the search of a release that did not record its request. It is taken
// to be the present one, unless that is to cover the ranges and the recorded check did not.
func (o *origin) unrecordedSearch(now *checkpoint.Search) *checkpoint.Search {
	local := func(c checkpoint.Check) bool { return c.Name == string(verdict.Search) && c.Draws == 0 }
	if now.Evals > 0 && slices.ContainsFunc(o.record.Checks, local) {
		return &checkpoint.Search{Modes: now.Modes}
	}
	return now
}

// searchChange names the first way in which two models ask for different searches, or returns nil.
// A run resumes without the earlier fit that it began with.
func searchChange(was, now *checkpoint.Model) error {
	same := func(a, b []checkpoint.Vector) bool { return slices.EqualFunc(a, b, slices.Equal) }
	switch {
	case was.Priors != now.Priors:
		return fmt.Errorf("the use of Priors was %v and is now %v", was.Priors, now.Priors)
	case was.Startless != now.Startless, !now.Startless && !same(was.Starts, now.Starts):
		return errors.New("the start or Starts differs")
	case max(-1, was.Search.Evals) != max(-1, now.Search.Evals):
		return fmt.Errorf("SearchEvals was %d and is now %d", was.Search.Evals, now.Search.Evals)
	case now.Search.Modes != nil && !same(was.Search.Modes, now.Search.Modes):
		return errors.New("the modes of From differ")
	}
	return nil
}

// searchStands reports whether the saved run has finished its search, and has found nothing since
// for which the caller may have been advised to ask for another.
func (o *origin) searchStands() bool {
	return len(o.record.Chains[0].At) > 0 && o.record.Cut == nil && !slices.ContainsFunc(doubtsOf(o.record), verdict.Finding.Blocks)
}

// beginAgain has the run search as now asks, from the caller's starts. Its draws will replace the stored ones.
func (o *origin) beginAgain(now *checkpoint.Model) {
	was := &o.record.Model
	was.Starts, was.Scatter, was.Startless = now.Starts, now.Scatter, now.Startless
	was.Priors, was.Search = now.Priors, now.Search
	if len(o.record.Chains[0].At) == 0 { // The density may have been mended along with a bad start.
		o.record.Probes = nil
	}
	o.record.Chains = slices.Clone(o.record.Chains)
	for c := range o.record.Chains {
		o.record.Chains[c].At = nil
	}
	if o.record.Tuning != nil {
		o.record.Cut = new(checkpoint.Cut)
	}
	owed := o.work.Place.Owed
	o.work = o.newWork()
	o.work.Place.Owed = max(o.work.Place.Owed, owed)
}

// restoreDraws reads the saved draws. If their derived quantities are not what the caller's
// functions now give, they are all computed again and the draws are saved anew.
func (o *origin) restoreDraws(cfg *Config) error {
	was, now := &o.record.Model, &cfg.Model
	d := now.PointLen()
	derived := make([]float64, len(now.Derived))
	var deriveErr error
	derive := func(row []float64) []float64 {
		if deriveErr == nil && len(derived) > 0 {
			deriveErr = cfg.Output.Derive(derived, row[:d])
		}
		return derived
	}

	o.rewritten = !slices.Equal(was.Derived, now.Derived)
	readErr := o.store.Draws(func(c int, row []float64) {
		if o.rewritten {
			return
		}
		o.rewritten = !slices.EqualFunc(derive(row), row[d:][:len(derived)], sameBits)
		o.traces[c].Restore(row)
	})
	if readErr == nil && o.rewritten {
		o.traces = cfg.newTraces()
		readErr = o.store.Draws(func(c int, row []float64) {
			o.traces[c].Keep(slices.Concat(row[:d], derive(row), row[d+len(was.Derived):]))
		})
	}
	return cmp.Or(readErr, deriveErr)
}

func sameBits(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }
