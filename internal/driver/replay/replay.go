// Package replay answers a step's requests for the density, and logs the values. A step is a
// deterministic function of those, so it resumes by running again on the ones that it has seen.
package replay

import (
	"errors"
	"maps"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// ErrLimit stops a step that has asked for more values than the run's limits allow.
var ErrLimit = errors.New("the run has reached its limit")

// Log holds the values that the step in progress has been given, in the order asked for.
type Log struct {
	// Keys holds a hash of each point, or 0 until its value is known. On another machine a resumed
	// step may round to other points, and is not given these values for them.
	Keys   []uint64
	Values []float64 // the caller's log density, which may be NaN
	// Outputs holds those of the points that chains may be put on, by their place in the log.
	Outputs map[int][]float64
	// First is a point with a finite value, or nil. It shows whether the density has changed.
	First *kernel.Position
}

// Valid reports whether l can be replayed.
func (l *Log) Valid() bool { return len(l.Keys) == len(l.Values) }

// Source gives steps their values, one step after another.
type Source struct {
	team  *eval.Team
	space *transform.Map
	queue *prefetch.Queue
	ahead *forecast

	mu      sync.Mutex // guards what follows against the workers, and those who save and report
	log     Log
	waiting bool

	next        int   // the place in the log of the next point
	used, limit int64 // the values that the step has been given, and may be
	nans        []bool
	nan         bool
	// region gives way to each point that is higher than best, as a step climbs.
	region *transform.TrustRegion
	best   oracle.Point
}

// NewSource returns a source whose first step picks up from log.
func NewSource(team *eval.Team, space *transform.Map, log Log, queue *prefetch.Queue) *Source {
	s := &Source{team: team, space: space, log: log, queue: queue, best: oracle.Point{LogP: math.Inf(-1)}}
	s.ahead = newForecast(s)
	return s
}

// Limit sets how many values the step may be given. It is not told, and a request for more stops it.
func (s *Source) Limit(evals int64) { s.limit = evals }

// Used returns how many values the step has been given.
func (s *Source) Used() int64 { return s.used }

// Best returns the highest point that the step has been given, or an impossible one.
func (s *Source) Best() oracle.Point { return s.best }

// Run calls step with its view of the density, in which points far beyond the region count as
// impossible. It returns the error for which the step was abandoned, if it was.
func (s *Source) Run(region *transform.TrustRegion, step func(*oracle.Oracle)) error {
	s.region = region
	return oracle.Run(s.density, s.ahead.add, step)
}

// Trust widens the step's region to hold a point.
func (s *Source) Trust(y []float64) { s.region = s.region.Including(y) }

func (s *Source) density(dst []float64, form func(y []float64, i int)) error {
	before := s.best.LogP
	logJac, err := s.evaluate(dst, form, false)
	floats.Add(dst, logJac)
	if s.best.LogP > before {
		s.Trust(s.best.Y)
	}
	return err
}

// Visit returns the position at each of ys, with its outputs, wherever it is.
func (s *Source) Visit(ys [][]float64) ([]kernel.Position, error) {
	first := s.next
	logProb := make([]float64, len(ys))
	logJac, err := s.evaluate(logProb, func(y []float64, i int) { copy(y, ys[i]) }, true)
	positions := make([]kernel.Position, len(ys))
	for i, y := range ys {
		positions[i] = kernel.Position{X: s.space.User(y), Y: y, LogProb: logProb[i], LogJac: logJac[i], Outputs: s.log.Outputs[first+i]}
	}
	return positions, err
}

// evaluate sets the caller's log density at each point, and returns the log Jacobians.
// If the limit allows only some of the points, it evaluates those for a later run to find in the log.
func (s *Source) evaluate(logProb []float64, form func(y []float64, i int), visiting bool) (logJac []float64, err error) {
	n, first := len(logProb), s.next
	s.extend(n)
	logJac = make([]float64, n)
	allowed := int(min(int64(n), s.limit-s.used))
	keys := make([]uint64, allowed)
	unconstrained := func(i int) []float64 {
		y := make([]float64, len(s.space.Free()))
		form(y, i)
		return y
	}
	wanted := func(x []float64, i int) bool {
		y := unconstrained(i)
		logJac[i] = s.space.ToUser(x, y)
		if !visiting && !s.region.Within(y, transform.Stride) {
			logJac[i] = math.Inf(-1)
		}
		keys[i] = key(y)
		return !math.IsInf(logJac[i], -1) && s.log.Keys[first+i] != keys[i]
	}
	told := func(i int, value float64, outputs []float64) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.log.Keys[first+i], s.log.Values[first+i] = keys[i], value
		if visiting {
			s.log.Outputs[first+i] = slices.Clone(outputs)
		}
		if s.log.First == nil && vec.Finite(value) {
			s.log.First = &kernel.Position{X: s.space.User(unconstrained(i)), LogProb: value}
		}
	}
	s.setWaiting(true)
	if s.ahead.pays() {
		err = s.ahead.each(keys, wanted, told)
	} else {
		err = s.team.Each(allowed, wanted, told)
	}
	s.setWaiting(false)

	s.nans = make([]bool, n)
	for i, value := range s.log.Values[first : first+n] {
		logProb[i] = math.Inf(-1)
		if i >= allowed || math.IsInf(logJac[i], -1) || err != nil {
			continue
		}
		s.used++
		s.nans[i] = math.IsNaN(value)
		s.nan = s.nan || s.nans[i]
		if !s.nans[i] {
			logProb[i] = value
		}
		if height := logProb[i] + logJac[i]; height > s.best.LogP {
			s.best = oracle.Point{Y: unconstrained(i), LogP: height}
		}
	}
	if err == nil && allowed < n {
		err = ErrLimit
	}
	return logJac, err
}

// extend makes room in the log for the next n points.
func (s *Source) extend(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.next += n
	lacking := max(0, s.next-len(s.log.Keys))
	s.log.Keys = append(s.log.Keys, make([]uint64, lacking)...)
	s.log.Values = append(s.log.Values, make([]float64, lacking)...)
	if s.log.Outputs == nil {
		s.log.Outputs = map[int][]float64{}
	}
}

// key returns a hash of y that is not 0.
func key(y []float64) uint64 { return vec.Hash(0, y) | 1 }

// GaveNaN reports whether point i of the last request did.
func (s *Source) GaveNaN(i int) bool { return s.nans[i] }

// End ends a step. It returns how many values that was given, and whether any was NaN.
func (s *Source) End() (used int64, nan bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	used, nan = s.used, s.nan
	s.log, s.next, s.used, s.nan = Log{}, 0, 0, false
	s.best = oracle.Point{LogP: math.Inf(-1)}
	s.ahead = newForecast(s)
	return used, nan
}

// Log returns a copy of the log as it stands. It may be called at any time.
func (s *Source) Log() Log {
	s.mu.Lock()
	defer s.mu.Unlock()
	return Log{slices.Clone(s.log.Keys), slices.Clone(s.log.Values), maps.Clone(s.log.Outputs), s.log.First}
}

func (s *Source) setWaiting(waiting bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waiting = waiting
}

// Waiting reports whether a step is waiting for the density. It may be called at any time.
func (s *Source) Waiting() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.waiting
}
