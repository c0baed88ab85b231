package driver

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Earlier is what a run takes from an earlier fit. It holds no density and no weight, so none
// can be believed. It is never changed.
type Earlier struct {
	// Draws and Modes are points of this run's model, within its bounds.
	Draws, Modes [][]float64
	// Shaped says for each parameter whether it comes from the fit. The rest are the start's.
	Shaped []bool
	// LentStart is whether the run's start came from the fit, and not from the caller.
	LentStart bool
}

func (e *Earlier) fits(m *checkpoint.Model) bool {
	misfit := func(x []float64) bool { return len(x) != m.PointLen() }
	return len(e.Shaped) == len(m.Names) && !slices.ContainsFunc(slices.Concat(e.Draws, e.Modes), misfit)
}

// in returns the fit in unconstrained coordinates. e may be nil.
func (e *Earlier) in(space *transform.Map) (fit search.Earlier) {
	if e == nil {
		return fit
	}
	unconstrained := func(xs [][]float64) (ys [][]float64) {
		for _, x := range xs {
			if y := space.FromUser(x); vec.Finite(y...) {
				ys = append(ys, y)
			}
		}
		return ys
	}
	fit.Draws, fit.Modes = unconstrained(e.Draws), unconstrained(e.Modes)
	for i, j := range space.Free() {
		if !e.Shaped[j] {
			fit.New = append(fit.New, i)
		}
	}
	return fit
}

// adopt puts an earlier fit, which may be nil, into the working state. A search that has seen any
// density goes on with the fit that it began with, or with none, so that it resumes exactly.
func (o *origin) adopt(e *Earlier) {
	underWay := o.work.Log.First != nil
	if e != nil && o.work.Place.Phase == searching && !underWay {
		o.work.Place.Earlier = e
	}
}

// startIsLent reports whether the search begins from a point that an earlier fit chose.
func (r *run) startIsLent() bool {
	e := r.place.Earlier
	return e != nil && e.LentStart && r.chains.Positions() == nil
}

// otherEarlierStart returns a start among the earlier fit's draws, since the one that it lent has
// no density. It takes no more than the search could for its starts.
func (r *run) otherEarlierStart() ([]oracle.Point, error) {
	_, budget := r.ledger.ForSearch()
	ys := vec.Thin(r.place.Earlier.in(r.chains.Space).Draws, int(budget/2))
	// A stride that is prime to the count visits every draw, and leaves a barren stretch at once.
	const stride = 7919
	for i := range ys {
		next := i * stride % len(ys)
		positions, err := r.source.Visit(ys[next : next+1])
		if err != nil {
			return nil, err
		}
		if at := positions[0]; !math.IsInf(at.LogP(), -1) {
			return []oracle.Point{{Y: at.Y, LogP: at.LogP()}}, nil
		}
	}
	return nil, r.noStart(&eval.Failure{Chain: -1, Point: r.recorder.record.Model.Starts[0], Err: fmt.Errorf(
		"%w: the log density is -Inf or NaN at every one of the %d points tried from the earlier fit, so give a start", eval.ErrBadStart, 1+len(ys))})
}
