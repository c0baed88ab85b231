package driver

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/checkpoint"
)

const (
	saveEvery = 2 * time.Second
	// A state so large that saving would take over one part in savingOneIn of the time is saved
	// less often, but once in longestUnsaved.
	savingOneIn, longestUnsaved = 20, time.Minute
	// A progress writer that blocks is waited for this long at the end of a run, or
	// hurriedPatience once the context has ended.
	patience, hurriedPatience = 5 * time.Second, 200 * time.Millisecond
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

// every calls f at intervals until done is closed.
func every(interval time.Duration, done <-chan struct{}, f func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			f()
		case <-done:
			return
		}
	}
}

// watchers are the goroutines that save a run and report on it.
type watchers struct {
	// stop ends them and makes the last save, whose failure it returns. It may be called again.
	stop func() error
}

func watch(ctx context.Context, k *saver, progress io.Writer) watchers {
	done := make(chan struct{})
	saved := background(k.store != nil, func() { k.keepSaving(done) })
	reported := background(progress != nil, func() { newReporter(ctx, k.run, progress).keepReporting(done) })
	return watchers{sync.OnceValue(func() (err error) {
		close(done)
		<-saved
		if !k.failed {
			err = k.save()
		}
		waitFor(ctx, reported)
		return err
	})}
}

// background runs f on a goroutine if it is wanted, and returns a channel that is closed when
// it has ended.
func background(wanted bool, f func()) <-chan struct{} {
	ended := make(chan struct{})
	if !wanted {
		close(ended)
		return ended
	}
	go func() {
		defer close(ended)
		f()
	}()
	return ended
}

// waitFor waits until the last line of progress is written, but not for a writer that blocks.
func waitFor(ctx context.Context, reported <-chan struct{}) {
	select {
	case <-reported:
		return
	case <-time.After(patience):
		return
	case <-ctx.Done():
	}
	select {
	case <-reported:
	case <-time.After(hurriedPatience):
	}
}
