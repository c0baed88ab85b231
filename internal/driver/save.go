package driver

import (
	"bytes"
	"encoding/gob"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/words"
)

const saveEvery = 2 * time.Second

// Load returns the run that is saved in dir.
func Load(dir string) (*Outcome, error) {
	s, err := checkpoint.Read(dir)
	if err != nil {
		return nil, checkpoint.Wrap(dir, err)
	}
	out := &Outcome{Record: s.Record, Draws: slices.Repeat([]draws.Table{{Width: s.Record.Model.Width()}}, len(s.Record.Chains))}
	err = s.Draws(func(c int, row []float64) { out.Draws[c].Data = append(out.Draws[c].Data, row...) })
	return out, checkpoint.Wrap(dir, err)
}

// open locks the directory and takes up the run in it, if there is one.
func (r *run) open() (err error) {
	if r.store, err = checkpoint.Open(r.Dir); err != nil || r.store.Record == nil {
		return err
	}
	saved := &r.store.Snapshot
	if err = r.Conflict(&saved.Record.Model); err == nil {
		err = saved.Draws(func(c int, row []float64) { r.chains[c].trace.Restore(row) })
	}
	if err != nil {
		r.store.Close()
		return err
	}
	r.record = *saved.Record
	r.record.Model.Priors = r.Model.Priors
	if s := decodeWork(saved.Work, &r.record.Model); s != nil {
		r.work = s.Run
		for i, c := range r.chains {
			c.walkerState = s.Chains[i]
		}
	} else {
		r.startAgain()
	}
	// Starts matter only until the chains have left them.
	was, now := &r.record.Model, &r.Model
	if r.chains[0].At.X == nil && (was.Scatter != now.Scatter || was.Startless != now.Startless || !slices.EqualFunc(was.Starts, now.Starts, slices.Equal)) {
		was.Starts, was.Scatter, was.Startless = now.Starts, now.Scatter, now.Startless
		r.Phase, r.Tape, r.record.Probes = starting, tape{}, nil
	}
	return nil
}

// startAgain readies a new warm-up from the record alone. Its moves are
// numbered beyond any that the record's evaluations can have paid for, so that
// no random stream is used twice.
func (r *run) startAgain() {
	evals := r.record.Evals
	r.work = work{From: evals << 10, Spent: evals, Inherited: evals}
	for i, c := range r.chains {
		c.walkerState = walkerState{At: chain.Position{X: r.record.Chains[i].At}, Moves: r.From, Until: r.From}
	}
}

// nothingToAdd reports whether a run that has lost its working state is at a
// limit already, so that a new warm-up would be for nothing.
func (r *run) nothingToAdd() bool {
	return r.record.Tuning != nil && r.leastDraws() >= r.Limits.Draws ||
		r.Inherited > 0 && r.Limits.Evals-r.Inherited < int64(10*len(r.chains))
}

// verifyDensity refuses to resume if the density has changed at a few points
// where its value was saved.
func (r *run) verifyDensity() error {
	return r.team.Spread(1, func(w *eval.Worker, _ int) error {
		for _, probe := range r.record.Probes {
			var now [2]float64
			was := float64(probe.LogProb)
			for i := range now { // A second call tells a noisy density from a changed one.
				if err := w.Eval(now[i:i+1], probe.X); err != nil {
					return err
				}
				if !differs(was, now[i]) {
					break
				}
				if i == 1 && (now[0] == now[1] || math.Abs(now[1]-was) > 100*max(float64(r.record.Noise), math.Abs(now[1]-now[0]))) {
					at := words.Point(probe.X, checkpoint.Texts[string](r.Model.Names))
					return checkpoint.Wrap(r.Dir, fmt.Errorf("the log density at %s was %v and is now %v", at, was, now[1]))
				}
			}
		}
		return nil
	})
}

// keepSaving saves the run at intervals until done is closed.
func (r *run) keepSaving(done <-chan struct{}) {
	if r.store != nil {
		every(saveEvery, done, func() { r.team.Fail(r.save()) })
	}
}

// save writes a checkpoint. Chains go on running: each is copied as it was after
// its last move, and any such set of states resumes to the same draws.
func (r *run) save() error {
	if r.store == nil {
		return nil
	}
	r.mu.Lock()
	r.tick()
	s, rows, counts := savedWork{Run: r.work}, make([][]float64, len(r.chains)), make([]int64, len(r.chains))
	for i, c := range r.chains {
		c.mu.Lock()
		s.Chains, rows[i], counts[i] = append(s.Chains, c.clone()), c.trace.TakeUnsaved(), c.trace.Count()
		c.mu.Unlock()
	}
	record := r.recordOf(s.Chains, counts)
	var state bytes.Buffer
	err := gob.NewEncoder(&state).Encode(&s)
	r.mu.Unlock()
	if err == nil {
		err = r.store.Save(record, checkpoint.Work{Version: workVersion, Data: state.Bytes()}, rows)
	}
	return checkpoint.Wrap(r.Dir, err)
}
