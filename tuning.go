package nurs

import "github.com/nurs/nurs/internal/checkpoint"

// Tuning describes the sampler that warm-up froze, and how it then fared. It is
// for inspection: changing it changes nothing.
type Tuning struct {
	// WarmupEvals is the number of evaluations that warm-up took.
	WarmupEvals int64
	// MovesPerDraw is the number of moves from one kept draw to the next. It
	// exceeds 1 where single moves change little, and includes Options.Thin.
	MovesPerDraw int
	// Scales holds each parameter's fitted standard deviation, in its free
	// coordinate if it is bounded, or 0 if it is fixed or the last share of a simplex.
	Scales []float64
	// Curved is whether arcs and mapped lines go through a curved map rather
	// than a linear one.
	Curved bool
	// Moves is the mixture of moves in use.
	Moves []Move
}

// MoveKind is the kind of curve on which a move's orbit lies.
type MoveKind string

const (
	// MoveLine is a straight line along a whitened axis, as in the paper.
	MoveLine MoveKind = "line"
	// MoveEnsemble is a straight line along the difference of two warm-up draws.
	MoveEnsemble MoveKind = "ensemble"
	// MoveMappedLine is a line bent by the learnt map.
	MoveMappedLine MoveKind = "mapped line"
	// MoveArc is an ellipse about the centre of the learnt map.
	MoveArc MoveKind = "arc"
	// MoveRay is a straight line from the centre, with geometric spacing.
	MoveRay MoveKind = "ray"
	// MoveFresh is an independent draw from the reference: the learnt map, and
	// whatever warm-up added where the density exceeded that.
	MoveFresh MoveKind = "fresh"
)

// Move is one kind of transition in a frozen sampler.
type Move struct {
	Kind MoveKind
	// Share is the fraction of all moves that are this one.
	Share float64
	// Spacing is the typical h: in standard deviations for lines, as a multiple
	// of the difference for MoveEnsemble, in radians for MoveArc, and in log
	// distance for MoveRay. It is 1 for MoveFresh.
	Spacing float64
	// Threshold is ε, in the inverse of Spacing's units.
	Threshold float64
	// MaxDoublings is M.
	MaxDoublings int
	// Nu is the degrees of freedom of an arc's Student-t reference, or 0.
	Nu float64
	// Stats says what the move did in each chain after warm-up.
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
