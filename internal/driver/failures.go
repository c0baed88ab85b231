package driver

import (
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/verdict"
)

// The steps see every failed evaluation as NaN. These are the places where an error behind it
// ends the run: at a start, at a point whose value was saved, and inside the mass.

// failedStart returns the error for a chain's start x, which gave NaN.
func (r *run) failedStart(x []float64, chain int) error {
	_, err := r.chains.Team.Diagnose(x)
	switch {
	case err == nil:
		err = eval.BadStart(x, true)
	case eval.IsExcused(err):
		err = &eval.Failure{Point: x, Err: fmt.Errorf("%w: %w", eval.ErrBadStart, err)}
	default:
		r.source.End() // Whatever is mended, the next run must look afresh.
		return eval.InChain(err, chain)
	}
	return r.noStart(eval.InChain(err, chain))
}

// failedProbe returns any error behind the first saved point that now gives NaN.
func failedProbe(team *eval.Team, now []probe) error {
	for _, p := range now {
		if math.IsNaN(float64(p.LogProb)) {
			_, err := team.Diagnose(p.X)
			return err
		}
	}
	return nil
}

// failedInMass returns the error behind failures that cut into the held draws, if there is one.
// The step is then left unfinished, so a resumed run comes here again. If the model has been
// mended by then, the draws that it cut off are replaced.
func (r *run) failedInMass(report *adapt.Report) error {
	for _, doubt := range report.Doubts {
		if doubt.Kind != verdict.NaNWall && doubt.Kind != verdict.FailuresCut {
			continue
		}
		mended, err := r.chains.Team.Diagnose(doubt.At)
		report.Replace = mended
		if !eval.IsExcused(err) {
			return err
		}
	}
	return nil
}
