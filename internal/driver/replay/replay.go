// Package replay answers a step's requests for the density, and logs the values. A step is a
// deterministic function of those, so it resumes by running again on the ones that it has seen.
package replay

import (
	"maps"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Log holds the values that the step in progress has been given, in the order asked for.
type Log struct {
	// Keys holds a hash of each point, or 0 until its value is known. A step that is resumed
	// under other limits may ask for other points, and is not given these values for them.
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
	// allowance returns how many evaluations guesses may have wasted, once the step has used so many.
	allowance func(used int64) int64
	ahead     *prefetcher

	mu      sync.Mutex // guards what follows against the workers, and those who save and report
	log     Log
	waiting bool

	next int   // the place in the log of the next point
	used int64 // the values that the step has been given
	nans []bool
	nan  bool
	// region gives way to each point that is higher than best, as a step climbs.
	region *transform.TrustRegion
	best   float64
}

// NewSource returns a source whose first step picks up from log.
func NewSource(team *eval.Team, space *transform.Map, log Log, allowance func(used int64) int64) *Source {
	s := &Source{team: team, space: space, log: log, allowance: allowance}
	s.ahead = newPrefetcher(s)
	return s
}

// Oracle returns the step's view of the density. Points far beyond the region count as impossible.
func (s *Source) Oracle(budget int64, region *transform.TrustRegion) *oracle.Oracle {
	s.region, s.best = region, math.Inf(-1)
	return oracle.New(s.density, budget).Prefetching(s.ahead.add)
}

func (s *Source) density(dst []float64, form func(y []float64, i int)) error {
	logJac, err := s.evaluate(dst, form, false)
	if err != nil {
		return err
	}
	floats.Add(dst, logJac)
	if top := floats.MaxIdx(dst); dst[top] > s.best {
		y := make([]float64, len(s.space.Free()))
		form(y, top)
		s.region, s.best = s.region.Including(y), dst[top]
	}
	return nil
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
func (s *Source) evaluate(logProb []float64, form func(y []float64, i int), visiting bool) (logJac []float64, err error) {
	n, first := len(logProb), s.next
	s.extend(n)
	logJac = make([]float64, n)
	keys := make([]uint64, n)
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
		err = s.team.Each(n, wanted, told)
	}
	s.setWaiting(false)

	s.nans = make([]bool, n)
	for i, value := range s.log.Values[first : first+n] {
		logProb[i] = math.Inf(-1)
		if math.IsInf(logJac[i], -1) || err != nil {
			continue
		}
		s.used++
		s.nans[i] = math.IsNaN(value)
		s.nan = s.nan || s.nans[i]
		if !s.nans[i] {
			logProb[i] = value
		}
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
	s.ahead = newPrefetcher(s)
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
