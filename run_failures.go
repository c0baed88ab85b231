package nurs

import (
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
)

// Failures is the account of a run's failed evaluations: those that gave NaN, returned an error
// that the run went on from, or that package nursexec's Impossible accepted. Each counted as zero density.
//
// That is harmless far from the mass. Inside it an error ends the run, and any other failure keeps
// it from converging, unless it cuts off less than about 1% of the mass.
//
// After an error, a run evaluates its best point again and then the failed one; after Impossible, only
// the best. Those calls count in Result.Evals, but not against MaxEvals. If anything failed, the closing
// checks take 300 to 2400 short steps from the draws, and follow those that fail to the edge. An edge is
// harmless if the density has died away before it.
type Failures struct {
	Count int64     // of Result.Evals
	Point []float64 // where one of them was, or nil
	Cause string    // the error at Point, or "" for NaN
}

func newFailures(r *checkpoint.Record) Failures {
	return Failures{Count: r.NaNs, Point: slices.Clone(r.NaNAt[:min(len(r.NaNAt), len(r.Model.Names))]), Cause: string(r.NaNCause)}
}
