package driver

import (
	"bytes"
	"encoding/gob"
	"slices"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/driver/replay"
	"github.com/nurs/nurs/internal/search/modes"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
)

// workVersion tags the working state. Raise it whenever a stored field changes.
const workVersion = 10

// phase is the step that a run is in.
type phase int

const (
	searching phase = iota // for peaks, and for the chains' starts
	planning               // the next round of an epoch
	sampling               // one round
	fitting                // the next epoch's kernel
	auditing               // the held draws, before their release
	phases
)

// place is how far a run has got. docs/architecture.md has the table of its transitions.
type place struct {
	Phase phase
	Fate  adapt.Fate
	Epoch *adapt.State // nil until the search has ended
	// EpochEnd and RoundEnd are the counts of draws that each chain is to have made by the end of
	// the epoch and of the round.
	EpochEnd, RoundEnd int64
	Worst              int // the free parameter that last fell short of the goal

	// FirstKept is the size of the first kept epoch, to which the run goes back if it starts over.
	FirstKept float64
	// Pending says what has lately stood in the way of a release, in case the run ends before one.
	Pending []verdict.Finding
	// Owed is the count of each chain's draws that OnDraw may have been given, and that others are to replace.
	Owed int64
	// RoughEvals is what was last spent on rough draws, for a search that a limit had stopped.
	RoughEvals int64

	NaN   bool       // whether any point has given NaN
	Modes *modes.Map // nil unless they have been told apart
}

// tooNoisy reports whether warm-up has given up, because chains cannot move in so much noise.
func (p *place) tooNoisy() bool { return verdict.Has(p.Pending, verdict.TooNoisy) }

// work is the working state as it is stored, in a gob.
type work struct {
	Place  place
	Ledger ledger.Entries
	Log    replay.Log
	Chains []chains.State
}

func (w *work) encode() (checkpoint.Work, error) {
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(w)
	return checkpoint.Work{Version: workVersion, Data: data.Bytes()}, err
}

// decodeWork returns nil unless stored is a working state of this release that fits the model.
func decodeWork(stored checkpoint.Work, m *checkpoint.Model) *work {
	w := new(work)
	if stored.Version != workVersion || gob.NewDecoder(bytes.NewReader(stored.Data)).Decode(w) != nil || !w.fits(m) {
		return nil
	}
	return w
}

func (w *work) fits(m *checkpoint.Model) bool {
	p := &w.Place
	if len(w.Chains) != m.Chains || !w.Log.Valid() || p.Worst < 0 || p.Phase < searching || p.Phase >= phases {
		return false
	}
	if p.Phase == searching {
		return true
	}
	d := len(transform.New(m.Ranges(), nil).Free())
	misfit := func(c chains.State) bool {
		moves := len(p.Epoch.Kernel.Moves)
		return len(c.At.X) != m.PointLen() || len(c.At.Y) != d ||
			len(c.Tallies) != moves || len(c.Turns) != moves || slices.Min(c.Turns) < 0 || !c.Log.Valid(d)
	}
	return p.Epoch != nil && p.Epoch.Valid(d) && !slices.ContainsFunc(w.Chains, misfit)
}
