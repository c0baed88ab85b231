package driver

import (
	"slices"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/search/modes"
	"github.com/nurs/nurs/internal/verdict"
)

// Outcome is a run as it stands, and the verdict on it.
type Outcome struct {
	Record  *checkpoint.Record
	Draws   []draws.Table
	Checks  []verdict.Check
	Verdict verdict.Verdict
	// SaveErr is the failure of the last save, unless that is what ended the run.
	SaveErr error
}

// judge is step 5. It is the same for a run that has just ended and for one that is loaded.
// mixing may be nil.
func judge(record *checkpoint.Record, tables []draws.Table, mixing []diag.Mixing) *Outcome {
	out := &Outcome{Record: record, Draws: tables, Checks: checksOf(record)}
	out.Verdict = verdict.Judge(sampleOf(record, tables), verdict.Record{
		Released: record.Tuning != nil, Checks: out.Checks, Doubts: doubtsOf(record), Failed: record.Failed,
		Priors: record.Model.Priors, WantESS: float64(record.WantESS), Mixing: mixing,
	})
	return out
}

func sampleOf(record *checkpoint.Record, tables []draws.Table) *verdict.Sample {
	return &verdict.Sample{
		Chains: tables, Bounds: record.Model.Ranges(), Start: record.Model.Starts[0],
		Stochastic: record.Model.Stochastic, Noise: float64(record.Noise), Single: record.Values.Varied && !record.Values.Fine,
	}
}

// Load returns the run that is saved in dir.
func Load(dir string) (*Outcome, error) {
	saved, err := checkpoint.Read(dir)
	if err != nil {
		return nil, checkpoint.Wrap(dir, err)
	}
	tables := slices.Repeat([]draws.Table{{Width: saved.Record.Model.Width()}}, len(saved.Record.Chains))
	err = saved.Draws(func(c int, row []float64) { tables[c].Data = append(tables[c].Data, row...) })
	if err != nil {
		return nil, checkpoint.Wrap(dir, err)
	}
	return judge(saved.Record, tables, nil), nil
}

// end completes the record of a run that ended with err. failed is whether that came from the
// caller's code or the disk, and not from the context.
func (r *run) end(err error, failed bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	record := r.recorder.record
	r.recorder.tick(r.place.Fate)
	record.Finished, record.Failed = err == nil, failed && !r.badStart
	if r.place.Fate != adapt.Released {
		return
	}
	tables := r.chains.Tables()
	record.Doubts = storedDoubts(r.sampleOf(tables).AgainstPriors(r.cfg.Priors))
	record.Modes = nil
	r.lateMode = !r.place.Modes.Covers(r.recorder.space, tables)
	for _, m := range modes.Weigh(r.place.Modes, r.recorder.space, tables) {
		at := checkpoint.Point{X: m.X, LogProb: checkpoint.Number(m.LogProb)}
		record.Modes = append(record.Modes, checkpoint.Mode{Point: at, Weight: checkpoint.Number(m.Weight)})
	}
}

// outcome judges a run that has ended and been saved. If it was interrupted before it had any
// draws to hand out, it gives rough ones. A run that can be resumed gives those to the Result alone.
func (r *run) outcome(err error) *Outcome {
	if err != nil {
		tellOnDraw := r.cfg.Dir == "" && r.place.Fate != adapt.Released
		_ = r.handOutRough(tellOnDraw) // The run has its error already.
	}
	return judge(r.describe(r.chains.Snapshot(false), nil), r.chains.Tables(), r.mixing)
}
