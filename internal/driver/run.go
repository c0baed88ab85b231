package driver

import (
	"cmp"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/driver/replay"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
)

// run joins the parts of a run. Each part keeps its own state, and the run knows only its
// place among the steps.
type run struct {
	cfg     *Config
	search  search.Settings
	learner *adapt.Learner
	source  *replay.Source
	chains  *chains.Set

	// mu guards what follows against those who save and report. A step works without it, and
	// then takes effect all at once.
	mu       sync.Mutex
	place    place
	ledger   ledger.Ledger
	recorder recorder

	badStart bool          // whether the run ended for want of a start
	lateMode bool          // whether its draws ended with a cluster that the count of modes had not seen
	mixing   []diag.Mixing // of the draws, once they have reached MinESS
}

func newRun(cfg *Config, settings Settings, space *transform.Map, team *eval.Team, from *origin) *run {
	stopped := func() bool { return team.Err() != nil }
	settings.Adapt.Transport.Stop = stopped
	settings.Adapt.Mixture.Stop = stopped
	model, work := &from.record.Model, &from.work
	r := new(run)
	queue := prefetch.New(team, func() int64 { return r.ledger.ForGuesses(r.source.Used()) })
	setup := chains.Config{Seed: model.Seed, Space: space, Engine: cfg.Engine, Team: team, Queue: queue, Output: cfg.Output}
	*r = run{
		cfg: cfg, search: settings.Search,
		learner:  &adapt.Learner{Settings: settings.Adapt, Space: space, Chains: model.Chains},
		source:   replay.NewSource(team, space, work.Log, queue),
		chains:   chains.New(setup, work.Chains, from.traces),
		place:    work.Place,
		ledger:   ledger.Ledger{Entries: work.Ledger, Limits: cfg.Limits},
		recorder: recorder{record: from.record, space: space, clock: time.Now(), rewrite: from.rewritten},
	}
	return r
}

// change is what a step returns, having done its work without changing the run. Calling it applies
// that work, and returns the phase that follows.
type change func() phase

// errEnd is how a step says that the run has reached its goal or a limit. The run stays in that
// phase, so that a higher limit takes it on from there.
var errEnd = replay.ErrLimit

// drive takes the run from whatever phase it is in to its end.
func (r *run) drive() error {
	steps := [phases]func() (change, error){
		searching: r.findPeaks, planning: r.planRound, sampling: r.sample, fitting: r.fit, auditing: r.audit,
	}
	team := r.chains.Team
	for !r.nothingToAdd() {
		apply, err := steps[r.place.Phase]()
		if err == nil || err == errEnd {
			err = cmp.Or(team.Err(), err) // A fit gives up in silence once the run is stopped.
		}
		if err == errEnd {
			return r.handOutRough(true)
		}
		if err != nil {
			return team.Cause(err)
		}
		r.commit(apply)
	}
	return nil
}

// commit charges a finished step to the ledger and applies its change. It is the one place
// where the phase changes.
func (r *run) commit(apply change) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recorder.tick(r.place.Fate)
	byStep, stepNaN := r.source.End()
	byMoves, movesNaN := r.chains.TakeSpent()
	r.ledger.Spent += byStep + byMoves
	r.place.NaN = r.place.NaN || stepNaN || movesNaN
	r.place.Phase = apply()
}

// left returns the evaluations that the limits still allow.
func (r *run) left() int64 { return r.ledger.Left(r.place.Fate == adapt.Released) }

// dim returns the number of free parameters.
func (r *run) dim() int { return len(r.chains.Space.Free()) }

// stream returns the random numbers of the step in hand.
func (r *run) stream() *rand.Rand {
	number := r.chains.Moves()*int64(phases) + int64(r.place.Phase)
	return kernel.Stream{Seed: r.chains.Seed, Owner: -1, Number: number}.Rand()
}
