package nurs

import "github.com/nurs/nurs/internal/checkpoint"

// Tuning describes the sampler of a run's last epoch, and how its moves fared. It is
// for inspection: changing it changes nothing.
type Tuning struct {
	// WarmupEvals is the number of evaluations before the first kept draw.
	WarmupEvals int64
	// MovesPerDraw is the number of moves from one kept draw to the next. It
	// exceeds 1 where single moves change little, and includes Options.Thin.
	MovesPerDraw int
	// Scales holds each parameter's fitted standard deviation, in its unconstrained
	// coordinate if it is bounded, or 0 if it is fixed or the last share of a simplex.
	Scales []float64
	// Curved is whether proposals and arcs go through a curved map rather
	// than a linear one.
	Curved bool
	// Moves is the mixture of moves in use.
	Moves []Move
}

// MoveKind is a kind of move: an independence proposal, or an orbit on some curve. A checkpoint of
// an earlier release can have other kinds than these.
type MoveKind string

const (
	// MoveLine is a straight line along a whitened axis, as in the paper.
	MoveLine MoveKind = "line"
	// MoveArc is an ellipse about the centre of the fitted transport map, as in elliptical
	// slice sampling.
	MoveArc MoveKind = "arc"
	// MoveFresh is independence Metropolis–Hastings, from a proposal that is a mixture
	// of the fitted transport map and of Student-t components.
	MoveFresh MoveKind = "fresh"
)

// Move is one kind of transition in an epoch.
type Move struct {
	Kind MoveKind
	// Share is the fraction of all moves that are this one.
	Share float64
	// Spacing is the typical h: in standard deviations for MoveLine, and in radians for MoveArc.
	// It is 1 for MoveFresh.
	Spacing float64
	// Threshold is ε, in the inverse of Spacing's units.
	Threshold float64
	// MaxDoublings is M.
	MaxDoublings int
	// Nu is the degrees of freedom of an arc's Student-t distribution, or 0.
	Nu float64
	// Stats says what the move did in each chain, over the epochs after warm-up.
	Stats []MoveStats
}

// MoveStats counts what one move did in one chain.
type MoveStats struct {
	Count     int64 // times it was made
	Accepted  int64 // times it changed the state
	Evals     int64
	Doublings int64 // summed over the selected orbits
	// Stops counts the orbits by why they stopped.
	Stops map[StopReason]int64
}

func newTuning(saved *checkpoint.Tuning) *Tuning {
	if saved == nil {
		return nil
	}
	t := &Tuning{WarmupEvals: saved.WarmupEvals, MovesPerDraw: saved.MovesPerDraw, Scales: saved.Scales, Curved: saved.Curved}
	for _, m := range saved.Moves {
		out := Move{MoveKind(m.Kind), float64(m.Share), float64(m.Spacing), float64(m.Threshold), m.MaxDoublings, float64(m.Nu), nil}
		for _, n := range m.Stats {
			stops := map[StopReason]int64{StopNoUnderrun: n.Stops[0], StopSubOrbit: n.Stops[1], StopMaxDoublings: n.Stops[2]}
			out.Stats = append(out.Stats, MoveStats{n.Count, n.Moved, n.Evals, n.Doublings, stops})
		}
		t.Moves = append(t.Moves, out)
	}
	return t
}
