package nursemu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	adapter "github.com/nurs/nurs/internal/call"
	"github.com/nurs/nurs/internal/calllog"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/pool"
	"github.com/nurs/nurs/internal/vec"
)

// After so many errors in a row, a call that worked is repeated, to tell a broken simulator from a bad region.
const suspiciousErrors = 6

var errBudget = errors.New("the calls ran out")

// A call is what the simulator gave, with the fast parameters at their best for it.
type call struct {
	point
	varied []float64 // the slow parameters
}

// simulator is the one path to Predict. It keeps every call.
type simulator struct {
	*problem
	*archive
	workers int
	limit   int64
	// report is called after each batch.
	report func()

	calls          []call
	inheritedCalls int // the first so many of them
	// asked is the points that the method has asked for. It steers by that, which a resume leaves the same.
	asked int
	// count is the calls of this fit, those that a resumed job took from the archive included.
	count, failures int64
	lastFailure     error
	lastFailedAt    []float64
	lastWorkedAt    []float64
	errorsInARow    int
}

// predict calls the simulator at a batch of points. A point outside the bounds counts as a failure, at no cost.
func (s *simulator) predict(ys ...[]float64) ([]point, error) {
	if err := cmp.Or(s.failure, s.ctx.Err()); err != nil {
		return nil, err
	}
	s.asked += len(ys)
	points := make([]point, len(ys))
	var xs [][]float64
	var places []int
	for i, y := range ys {
		points[i] = point{y: y, value: math.Inf(-1)}
		x := make([]float64, len(s.x))
		if vec.Finite(s.space.ToUser(x, y)) {
			xs, places = append(xs, x), append(places, i)
		}
	}
	replies, err := s.answer(xs)
	for r, reply := range replies {
		if reply == nil {
			continue
		}
		p := &points[places[r]]
		p.predictions = reply.Predictions
		p.value = s.logDensity(p.y, p.predictions)
		s.keep(*p, xs[r])
		s.tally(xs[r], reply)
	}
	if err == nil && s.errorsInARow >= suspiciousErrors {
		err = s.checkHealth()
	}
	s.report()
	return points, cmp.Or(err, s.failure)
}

func (s *simulator) keep(p point, x []float64) {
	s.calls = append(s.calls, call{s.profile(p), pick(x, s.varied)})
}

// A reply is a call, with the error that the log has only as text.
type reply struct {
	calllog.Call
	err error
	// excuse is a failure that the caller has chosen to pass for NaN.
	excuse error
}

// tally counts a call.
func (s *simulator) tally(x []float64, r *reply) {
	s.count++
	if r.Predictions == nil {
		s.failures++
		s.lastFailure, s.lastFailedAt = cmp.Or(r.err, r.excuse, errNotFinite), x
	} else {
		s.lastWorkedAt = x
	}
	s.errorsInARow++
	if r.err == nil {
		s.errorsInARow = 0
	}
}

// checkHealth returns an error if the simulator now fails where it last worked.
func (s *simulator) checkHealth() error {
	x := s.lastWorkedAt
	if x == nil {
		return nil
	}
	replies, err := s.answer([][]float64{x})
	if err != nil {
		return err
	}
	s.tally(x, replies[0])
	if replies[0].Predictions == nil {
		return failureAt(x, fmt.Errorf("the simulator now fails where it had worked: %w", s.lastFailure))
	}
	return nil
}

// answer returns the reply at each x, from the archive or else from Predict. After an error some are nil.
func (s *simulator) answer(xs [][]float64) ([]*reply, error) {
	replies := make([]*reply, len(xs))
	var missing []int
	for i, x := range xs {
		replies[i] = s.replay(pick(x, s.inputs))
		if replies[i] == nil {
			missing = append(missing, i)
		}
	}
	if missing == nil {
		return replies, nil
	}
	if len(s.pending) > 0 {
		return nil, errDiverged
	}
	left := max(0, s.limit-s.count-int64(len(xs)-len(missing)))
	allowed := int(min(left, int64(len(missing))))
	_, err := pool.Each(s.workers, allowed, func(_, i int) error {
		r, err := s.invoke(xs[missing[i]])
		if err != nil {
			return err
		}
		replies[missing[i]] = r
		return s.append(calllog.Entry{Call: &r.Call})
	})
	if err == nil && allowed < len(missing) {
		err = errBudget
	}
	return replies, err
}

// invoke calls Predict. It is safe for concurrent use. Its error is one that is not the fault of x.
func (s *simulator) invoke(x []float64) (*reply, error) {
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	predictions := adapter.Aligned(slices.Repeat([]float64{math.NaN()}, s.user.Predictions))
	info := &adapter.Info{Names: s.spec.Names, Point: x}
	r := &reply{Call: calllog.Call{Inputs: pick(x, s.inputs)}}
	panicked := eval.Protect(func() { r.err = s.user.Predict(adapter.With(s.ctx, info), adapter.Aligned(x), predictions) })
	finite := vec.Finite(predictions...)
	switch {
	case panicked != nil:
		return nil, failureAt(x, panicked)
	case r.err == nil && finite:
		r.Predictions = predictions
	case s.ctx.Err() != nil:
		return nil, s.ctx.Err()
	case adapter.IsFatal(r.err):
		return nil, failureAt(x, r.err)
	case r.err != nil:
		r.Error = cmp.Or(r.err.Error(), "an error")
	default:
		r.excuse = info.TakeExcuse()
	}
	return r, nil
}
