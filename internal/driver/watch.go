package driver

import (
	"context"
	"io"
	"sync"
	"time"
)

// A progress writer that blocks is waited for this long at the end of a run, or
// patienceOnceCancelled if the context has ended.
const patience, patienceOnceCancelled = 5 * time.Second, 200 * time.Millisecond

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

// watch starts to save a run at intervals, and to report on it if progress is not nil.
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
	case <-time.After(patienceOnceCancelled):
	}
}
