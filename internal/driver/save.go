package driver

import (
	"time"

	"github.com/nurs/nurs/internal/checkpoint"
)

const (
	saveEvery = 2 * time.Second
	// A state so large that saving would take over one part in savingOneIn of the time is saved
	// less often, but once in longestUnsaved.
	savingOneIn, longestUnsaved = 20, time.Minute
)

// saver saves a run.
type saver struct {
	run    *run
	store  *checkpoint.Writer // nil without a checkpoint
	failed bool               // whether a save has ended the run
}

// save writes a checkpoint, while the run goes on.
func (k *saver) save() error {
	if k.store == nil {
		return nil
	}
	r := k.run
	r.mu.Lock()
	r.recorder.tick(r.place.Fate)
	snapshot := r.chains.Snapshot(true)
	state := work{Place: r.place, Ledger: r.ledger.Entries, Log: r.source.Log(), Chains: snapshot.States}
	record := r.describe(snapshot, state.Log.First)
	if r.recorder.rewrite {
		k.store.Replace()
		r.recorder.rewrite = false
	}
	r.mu.Unlock()

	encoded, err := state.encode()
	if err == nil {
		err = k.store.Save(record, encoded, snapshot.Rows)
	}
	return checkpoint.Wrap(r.cfg.Dir, err)
}

// keepSaving saves the run at intervals until done is closed.
func (k *saver) keepSaving(done <-chan struct{}) {
	var next time.Time
	every(saveEvery, done, func() {
		start := time.Now()
		if start.Before(next) || k.failed {
			return
		}
		k.failed = k.run.chains.Team.Fail(k.save()) != nil
		next = start.Add(min(savingOneIn*time.Since(start), longestUnsaved))
	})
}
