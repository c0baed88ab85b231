package driver

import (
	"bytes"
	"encoding/gob"
	"slices"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/grow"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/warmup"
)

// workVersion tags the working state. Raise it whenever a stored field changes
// or a stage would ask for other points, since a tape could not then be replayed.
const workVersion = 1

// work is the working state of a run, apart from its chains. It is stored as a gob.
type work struct {
	Phase     phase
	Landscape landscape
	Fence     *transform.TrustRegion
	Pressing  []int     // the parameters whose latest draws pressed on the fence
	StageNaN  bool      // whether a point of a stage gave NaN
	NaNAt     []float64 // a point beside the draws that gives NaN, or nil
	// Replace is whether the kept draws are to give way to those of this warm-up.
	Replace bool
	Archive grow.Archive
	// MovesPerDraw is 0 unless the plan is frozen.
	MovesPerDraw int64
	// Rehearsal is whether the trial's draws are warm-up even if it passes.
	Rehearsal bool
	Tuner     *warmup.Tuner // nil until the chains have starts
	Tape      tape          // of the stage in progress
	From      int64         // the number of the first move under the current plan

	Planned     Limits // under which the current round was planned
	Spent       int64  // evaluations outside the chains' moves
	Inherited   int64  // those of them that were made before this warm-up began
	WarmupEvals int64
	Worst       int // the parameter that last failed the convergence check
}

// walkerState is the working state of one chain. There is no generator in it:
// each move has a stream of its own.
type walkerState struct {
	At      chain.Position
	Moves   int64          // the number of its next move
	Until   int64          // and of the first move beyond the round
	Spent   int64          // evaluations of its moves
	Tallies []move.Tally   // for the current plan
	Turns   []int64        // for each move, how far it has swept the axes
	Log     *warmup.Log    // nil after warm-up
	Ratios  verdict.Ratios // of its fresh points under the current plan
	SawNaN  bool           // whether any of its points gave NaN
	Held    []float64      // rows of draws that have not been handed out
	Since   drawInfo       // of the moves since the last kept draw
}

// clone returns a copy of s that later moves do not affect.
func (s *walkerState) clone() walkerState {
	c := *s
	c.At, c.Tallies, c.Turns, c.Log = chain.Position{}, slices.Clone(s.Tallies), slices.Clone(s.Turns), s.Log.Clone()
	c.At.Set(&s.At)
	return c
}

// savedWork is the working state as stored.
type savedWork struct {
	Run    work
	Chains []walkerState
}

// decodeWork returns nil unless w is a working state of this release that fits the model.
func decodeWork(w checkpoint.Work, m *checkpoint.Model) *savedWork {
	s := new(savedWork)
	if w.Version != workVersion || gob.NewDecoder(bytes.NewReader(w.Data)).Decode(s) != nil || len(s.Chains) != m.Chains {
		return nil
	}
	free, t := len(transform.New(m.Ranges(), nil).Free()), s.Run.Tuner
	misfit := func(c walkerState) bool {
		n := len(t.Plan.Moves)
		return len(c.At.X) != len(m.Names) || len(c.At.Y) != free || c.Moves < s.Run.From || c.Moves > c.Until ||
			len(c.Tallies) != n || len(c.Turns) != n || slices.Min(c.Turns) < 0 || (s.Run.Phase == scouting || s.Run.Phase == adapting || s.Run.Phase == trying) && !t.Fits(c.Log, c.Moves-s.Run.From)
	}
	if s.Run.Worst < 0 || s.Run.Phase < 0 || s.Run.Phase > sampling || t == nil && s.Run.Phase > searching || t != nil && (!t.Valid(free, m.Chains) || s.Run.Fence == nil || len(s.Run.Fence.Lo) != free || slices.ContainsFunc(s.Chains, misfit)) {
		return nil
	}
	return s
}

// describe returns the record of the run. The chains must be at rest, or be
// described afterwards from copies.
func (r *run) describe() *checkpoint.Record {
	states, counts := make([]walkerState, len(r.chains)), make([]int64, len(r.chains))
	for i, c := range r.chains {
		states[i], counts[i] = c.walkerState, c.trace.Count()
	}
	return r.recordOf(states, counts)
}

// recordOf returns the record of the run, with its chains as given.
func (r *run) recordOf(states []walkerState, counts []int64) *checkpoint.Record {
	record, total := r.record, r.team.Totals()
	record.Evals, record.NaNs, record.NaNAt = total.Evals, total.NaNs, total.NaNAt
	record.Values = checkpoint.Values{Last: checkpoint.Number(total.Values.Last), Varied: total.Values.Varied, Fine: total.Values.Fine}
	record.Chains = make([]checkpoint.Chain, len(states))
	for i, s := range states {
		record.Chains[i] = checkpoint.Chain{At: s.At.X, Draws: counts[i]}
	}
	if r.Tuner != nil {
		record.Probes = nil
		for _, s := range states[:min(len(states), 4)] {
			record.Probes = append(record.Probes, checkpoint.Point{X: s.At.X, LogProb: checkpoint.Number(s.At.LogProb)})
		}
	}
	if r.Phase == sampling {
		record.Tuning, record.Evidence = r.tuning(states), evidenceOf(states)
	}
	return &record
}

func (r *run) tuning(states []walkerState) *checkpoint.Tuning {
	type number = checkpoint.Number
	plan := r.Tuner.Plan
	t := &checkpoint.Tuning{WarmupEvals: r.WarmupEvals, MovesPerDraw: int(r.MovesPerDraw), Curved: plan.Curved != nil, Scales: make([]float64, r.space.Dim())}
	for i, j := range r.space.Free() {
		t.Scales[j] = plan.Linear.SD(i)
	}
	for k, m := range plan.Moves {
		if m.Share == 0 {
			continue
		}
		out := checkpoint.Move{
			Kind: m.Kind.String(), Share: number(m.Share), Spacing: number(m.Spacing), Threshold: number(move.Cut / m.Spacing),
			MaxDoublings: m.Doublings, Nu: number(m.Reference.Nu),
		}
		for _, s := range states {
			out.Stats = append(out.Stats, checkpoint.Tally(s.Tallies[k]))
		}
		t.Moves = append(t.Moves, out)
	}
	return t
}

func totalsOf(r *checkpoint.Record) eval.Totals {
	return eval.Totals{
		Counts: eval.Counts{Evals: r.Evals, NaNs: r.NaNs, NaNAt: r.NaNAt},
		Values: eval.Values{Last: float64(r.Values.Last), Varied: r.Values.Varied, Fine: r.Values.Fine},
	}
}
