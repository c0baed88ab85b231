package driver

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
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
	defer func() {
		if err != nil {
			r.store.Close()
		}
	}()
	saved := &r.store.Snapshot
	if err := r.Conflict(&saved.Record.Model); err != nil {
		return err
	}
	r.record = *saved.Record
	was, now := &r.record.Model, &r.Model
	s := decodeWork(saved.Work, was)
	cut, l := r.record.Cut, r.Limits
	switch done := s == nil || s.Run.Phase == sampling || !s.Run.Replace; {
	case done && cut != nil && (min(l.Warmup, l.Evals-r.record.Evals) > cut.Budget || l.Search != cut.Search && l.Search >= 0):
		r.startAgain()
		r.Replace = true
	case s == nil:
		r.startAgain()
	default:
		r.work = s.Run
		for i, c := range r.chains {
			c.walkerState = s.Chains[i]
		}
	}
	if err := r.restoreDraws(saved); err != nil {
		return err
	}
	was.Priors, was.Derived = now.Priors, now.Derived
	// Starts matter only until the chains have left them.
	if r.chains[0].At.X == nil && (was.Scatter != now.Scatter || was.Startless != now.Startless || !slices.EqualFunc(was.Starts, now.Starts, slices.Equal)) {
		was.Starts, was.Scatter, was.Startless = now.Starts, now.Scatter, now.Startless
		r.Phase, r.Tape, r.record.Probes = starting, tape{}, nil
	}
	return nil
}

// restoreDraws reads the saved draws. If there are new derived quantities it
// computes them, and the draws are saved again in their new width.
func (r *run) restoreDraws(saved *checkpoint.Snapshot) (err error) {
	was, now := &saved.Record.Model, &r.Model
	if slices.Equal(was.Derived, now.Derived) {
		return saved.Draws(func(c int, row []float64) { r.chains[c].trace.Restore(row) })
	}
	d := len(now.Names)
	widen := func(row []float64) []float64 {
		return slices.Concat(row[:d], make([]float64, len(now.Derived)), row[d+len(was.Derived):])
	}
	for _, c := range r.chains {
		var held []float64
		for row := range slices.Chunk(c.Held, was.Width()) {
			held = append(held, widen(row)...)
		}
		c.Held = held
	}
	r.replaced = true
	return cmp.Or(saved.Draws(func(c int, row []float64) {
		if wide := widen(row); err == nil {
			err = r.Derive(wide[d:], wide[:d])
			r.chains[c].trace.Keep(wide)
		}
	}), err)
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
	return !r.Replace && r.record.Tuning != nil && r.leastDraws() >= r.Limits.Draws ||
		r.Inherited > 0 && r.Limits.Evals-r.Inherited < int64(10*len(r.chains))
}

// verifyDensity refuses to resume if the density has changed at a few points
// where its value was saved.
func (r *run) verifyDensity() error {
	probes := r.record.Probes
	var first, now []float64
	// A second pass tells a noisy density from a changed one.
	for again := true; again && first == nil; {
		first, now, again = now, make([]float64, len(probes)), false
		form := func(x []float64, i int) bool { return copy(x, probes[i].X) > 0 }
		if err := r.team.Each(len(probes), form, func(i int, v float64, _ []float64) { now[i] = v }); err != nil {
			return r.team.Cause(err)
		}
		for i, probe := range probes {
			was := float64(probe.LogProb)
			gap := math.Abs(now[i] - was)
			if gap <= 1e-4+1e-13*math.Abs(was)+10*float64(r.record.Noise) {
				continue
			}
			if again = true; first != nil && !(gap <= 100*math.Abs(now[i]-first[i])) {
				at := words.Point(probe.X, checkpoint.Texts[string](r.Model.Names))
				return checkpoint.Wrap(r.Dir, fmt.Errorf("the log density at %s was %v and is now %v", at, was, now[i]))
			}
		}
	}
	return nil
}

// keepSaving saves the run at intervals until done is closed. A state so large
// that saving would take over a twentieth of the time is saved less often.
func (r *run) keepSaving(done <-chan struct{}) {
	if r.store == nil {
		return
	}
	var next time.Time
	every(saveEvery, done, func() {
		if start := time.Now(); !start.Before(next) {
			r.team.Fail(r.save())
			next = start.Add(min(20*time.Since(start), time.Minute))
		}
	})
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
	if r.replaced {
		r.store.Replace()
		r.replaced = false
	}
	var state bytes.Buffer
	err := gob.NewEncoder(&state).Encode(&s)
	r.mu.Unlock()
	if err == nil {
		err = r.store.Save(record, checkpoint.Work{Version: workVersion, Data: state.Bytes()}, rows)
	}
	return checkpoint.Wrap(r.Dir, err)
}
