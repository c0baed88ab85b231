package nurs

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/bounds"
	"github.com/nurs/nurs/internal/store"
)

// ErrCheckpoint is the cause when a checkpoint directory is damaged, in use,
// from another model, or cannot be written.
var ErrCheckpoint = errors.New("nurs: checkpoint")

const saveEvery = 2 * time.Second

func checkpointError(dir string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w %s: %w", ErrCheckpoint, dir, err)
}

// Load returns the draws in a checkpoint directory, whether its run is finished,
// stopped or still going. It changes nothing there, and needs no density.
func Load(dir string) (*Result, error) {
	snapshot, err := store.Read(dir)
	if err != nil {
		return nil, checkpointError(dir, err)
	}
	s, err := decode(snapshot.State)
	if err != nil {
		return nil, checkpointError(dir, err)
	}
	r := newRun(s.Run.Model, new(Options))
	if err := r.restore(s, snapshot); err != nil {
		return nil, checkpointError(dir, err)
	}
	if r.Finished {
		return r.result(nil), nil
	}
	return r.result(errUnfinished), nil
}

// openCheckpoint locks the directory and takes up the run in it, if there is one.
func (r *run) openCheckpoint() (err error) {
	if r.store, err = store.Open(r.opts.Checkpoint); err != nil || r.store.State == nil {
		return checkpointError(r.opts.Checkpoint, err)
	}
	m := r.Model
	s, err := decode(r.store.State)
	if err == nil {
		err = s.Run.Model.conflict(m)
	}
	if err == nil {
		err = r.restore(s, &r.store.Snapshot)
	}
	if err != nil {
		r.store.Close()
		return checkpointError(r.opts.Checkpoint, err)
	}
	// Starts matter only until the chains have left them.
	if r.Tuner == nil && (m.Scatter != r.Model.Scatter || !slices.EqualFunc(m.Starts, r.Model.Starts, slices.Equal)) {
		r.Model.Starts, r.Model.Scatter, r.Search = m.Starts, m.Scatter, search{}
	}
	return nil
}

// conflict names the first way in which now differs from the saved model m.
func (m *model) conflict(now *model) error {
	err := cmp.Or(
		changed("the dimension", len(m.Names), len(now.Names)),
		changed("Chains", m.Chains, now.Chains),
		changed("Seed", m.Seed, cmp.Or(now.Seed, m.Seed)),
		changed("LinesOnly", m.LinesOnly, now.LinesOnly),
		changed("Thin", m.Thin, now.Thin),
		changed("Derived", fmt.Sprintf("%q", m.Derived), fmt.Sprintf("%q", now.Derived)),
	)
	for j := 0; j < len(m.Names) && err == nil; j++ {
		name := printable(m.Names[j])
		err = cmp.Or(
			changed(fmt.Sprintf("Names[%d]", j), name, printable(now.Names[j])),
			changed(fmt.Sprintf("Bounds[%d], of %s,", j, name), m.Bounds[j], now.Bounds[j]),
		)
		if err == nil && m.Bounds[j].Kind == bounds.Fixed {
			err = changed("the fixed value of "+name, m.Starts[0][j], now.Starts[0][j])
		}
	}
	return err
}

func changed[T comparable](what string, was, is T) error {
	if was == is {
		return nil
	}
	return fmt.Errorf("%s was %v and is now %v", what, was, is)
}

func (r *run) restore(s *savedState, snapshot *store.Snapshot) error {
	r.runState = s.Run
	counts := make([]int64, len(r.chains))
	err := snapshot.Draws(len(r.chains), r.Model.rowWidth(), func(c int, row []float64) {
		r.chains[c].trace.add(counts[c], row)
		counts[c]++
	})
	for i, c := range r.chains {
		if c.chainState = s.Chains[i]; err == nil && counts[i] != c.Draws {
			err = fmt.Errorf("it is damaged: chain %d has %d draws, not %d", i, counts[i], c.Draws)
		}
	}
	return err
}

// verifyDensity refuses to resume if the density has changed at a few points
// where its value was saved.
func (r *run) verifyDensity() error {
	var known []position
	if r.Tuner != nil {
		for _, c := range r.chains[:min(len(r.chains), 4)] {
			known = append(known, c.At)
		}
	} else if tape := r.Search.Tape; len(tape) > 0 && !math.IsNaN(tape[0]) {
		known = []position{{X: make([]float64, len(r.Model.Names)), LogProb: tape[0]}}
		r.space.ToUser(known[0].X, r.space.FromUser(r.Model.Starts[0]))
	}
	var density evaluator
	density.use(r.ctx, r.target, len(r.Model.Names), 1)
	defer func() { r.Counts.add(density.counts) }()
	for _, at := range known {
		var now [2]float64
		for i := range now { // A second call tells a noisy density from a changed one.
			if err := density.eval(now[i:i+1], &pointList{len(at.X), at.X}); err != nil {
				return r.Model.locate(err, -1)
			}
			if !differs(at.LogProb, now[i]) {
				break
			}
			if i == 1 && (now[0] == now[1] || math.Abs(now[1]-at.LogProb) > 100*max(r.Noise, math.Abs(now[1]-now[0]))) {
				return checkpointError(r.opts.Checkpoint, changed("the log density at "+formatPoint(at.X, r.Model.Names), at.LogProb, now[1]))
			}
		}
	}
	return nil
}

// keepSaving saves the run at intervals until done is closed.
func (r *run) keepSaving(done <-chan struct{}) {
	if r.store != nil {
		every(saveEvery, done, func() { r.fail(r.save()) })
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
	s, rows := savedState{Run: r.runState}, make([][]float64, len(r.chains))
	for i, c := range r.chains {
		c.mu.Lock()
		s.Chains, rows[i] = append(s.Chains, c.clone()), c.trace.takeUnsaved()
		c.mu.Unlock()
	}
	var state bytes.Buffer
	err := gob.NewEncoder(&state).Encode(&s)
	r.mu.Unlock()
	if err == nil {
		err = r.store.Save(state.Bytes(), rows, r.Model.rowWidth())
	}
	return checkpointError(r.opts.Checkpoint, err)
}
