package checkpoint

import (
	"bytes"
	"encoding/gob"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// probes1 is how many chains' positions are kept, to check the density on resuming.
	probes1 = 4
	// stopProduct1 is εh, which version 1 fixed for every move.
	stopProduct1 = 0.05
)

// version1 is the part of a version 1 state that belongs in a Record. That
// state was a gob, so these names and types are fixed.
type version1 struct {
	Run struct {
		Model struct {
			Names, Derived []string
			Bounds         []Bound
			Starts         []Vector
			Scatter        bool
			Chains, Thin   int
			Seed           uint64
			LinesOnly      bool
		}
		Tuner       *tuner1
		Search      struct{ Tape []float64 }
		Counts      counts1
		Noise       Number
		WarmupEvals int64
		WantESS     Number
		Finished    bool
		Elapsed     [2]int64
	}
	Chains []struct {
		At      Point
		Counts  counts1
		Tallies []Tally
		Draws   int64
	}
}

type counts1 struct {
	Evals, NaNs int64
	NaNAt       Vector
}

type tuner1 struct {
	Plan struct {
		Linear struct {
			Diag  []float64
			Below [][]float64
		}
		Curved *struct{ Rows []struct{ Coord int } }
		Moves  []struct {
			Kind           int
			Share, Spacing Number
			Doublings      int
			Reference      struct{ Nu Number }
		}
	}
	MovesPerDraw int
}

// migrate1 returns the record in a version 1 state. The rest of that state was
// the working state, which no later release reads.
func migrate1(state []byte) (*Record, error) {
	var old version1
	if err := gob.NewDecoder(bytes.NewReader(state)).Decode(&old); err != nil {
		return nil, err
	}
	run, m := &old.Run, &old.Run.Model
	r := &Record{
		Model: Model{
			Names: Texts[Text](m.Names), Derived: Texts[Text](m.Derived), Bounds: m.Bounds, Starts: m.Starts,
			Scatter: m.Scatter, Chains: m.Chains, Seed: m.Seed, LinesOnly: m.LinesOnly, Thin: m.Thin,
		},
		Noise: run.Noise, Nanos: run.Elapsed, WantESS: run.WantESS, Finished: run.Finished,
	}
	count := func(c counts1) {
		r.Evals += c.Evals
		r.NaNs += c.NaNs
		if r.NaNAt == nil {
			r.NaNAt = c.NaNAt
		}
	}
	count(run.Counts)
	for _, c := range old.Chains {
		count(c.Counts)
		r.Chains = append(r.Chains, Chain{c.At.X, c.Draws})
		if run.Tuner != nil && len(r.Probes) < probes1 {
			r.Probes = append(r.Probes, c.At)
		}
	}
	if tape := run.Search.Tape; run.Tuner == nil && len(tape) > 0 && vec.Finite(tape[0]) && len(m.Starts) > 0 {
		r.Probes = []Point{{m.Starts[0], Number(tape[0])}}
	}
	if run.Tuner != nil && run.Tuner.MovesPerDraw > 0 && r.valid() {
		r.Tuning = old.tuning(&r.Model)
		if r.Tuning == nil {
			return nil, errInconsistent
		}
	}
	return r, nil
}

// tuning returns nil if the tuner does not fit the model.
func (old *version1) tuning(m *Model) *Tuning {
	plan := &old.Run.Tuner.Plan
	free := transform.New(m.Ranges(), nil).Free()
	t := &Tuning{old.Run.WarmupEvals, old.Run.Tuner.MovesPerDraw * m.Thin, make(Vector, len(m.Names)), plan.Curved != nil, nil}
	if len(plan.Linear.Diag) != len(free) {
		return nil
	}
	for i, j := range free {
		t.Scales[j] = plan.Linear.Diag[i]
		if i < len(plan.Linear.Below) {
			t.Scales[j] = math.Hypot(t.Scales[j], floats.Norm(plan.Linear.Below[i], 2))
		}
	}
	kinds := []string{"line", "ensemble", "mapped line", "arc", "ray"}
	for k, move := range plan.Moves {
		if move.Kind < 0 || move.Kind >= len(kinds) {
			return nil
		}
		out := Move{kinds[move.Kind], move.Share, move.Spacing, stopProduct1 / move.Spacing, move.Doublings, move.Reference.Nu, nil}
		for _, c := range old.Chains {
			if len(c.Tallies) != len(plan.Moves) {
				return nil
			}
			out.Stats = append(out.Stats, c.Tallies[k])
		}
		if move.Share != 0 {
			t.Moves = append(t.Moves, out)
		}
	}
	return t
}
