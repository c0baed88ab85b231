package nurs

import (
	"math"
	"slices"
)

// search is the record of a stage of warm-up that evaluates points outside any
// chain. Such a stage is a deterministic function of the density's values, so
// it resumes by running again with the values that it has already seen.
type search struct {
	Budget int64
	Tape   []float64 // the user's log density at each point asked for; NaN until known
}

// searcher evaluates the points of a search on the run's workers.
type searcher struct {
	*run
	next    int // on the tape
	workers []searchWorker
}

type searchWorker struct {
	density evaluator
	request pointList
	y       []float64
}

// newSearcher starts a search, or picks up the one in progress.
func (r *run) newSearcher(budget int64) *searcher {
	if len(r.Search.Tape) == 0 {
		r.Search.Budget = budget
	}
	s := &searcher{run: r, workers: make([]searchWorker, max(1, r.opts.Workers))}
	for i := range s.workers {
		w := &s.workers[i]
		w.request.dim = len(r.Model.Names)
		w.density.use(r.ctx, r.target, w.request.dim, 1)
	}
	return s
}

// evaluate sets the user's log density and the log Jacobian at each point.
func (s *searcher) evaluate(logProb, logJac []float64, point func(y []float64, i int)) error {
	n, d := len(logProb), len(s.Model.Names)
	for len(s.Search.Tape) < s.next+n {
		s.Search.Tape = append(s.Search.Tape, math.NaN())
	}
	tape := s.Search.Tape[s.next : s.next+n]
	s.next += n

	size := 1
	if s.workers[0].density.batch != nil {
		size = min(16, (n+len(s.workers)-1)/len(s.workers))
	}
	err := s.spread(len(s.workers), (n+size-1)/size, func(worker, job int) error {
		w := &s.workers[worker]
		w.y, w.request.rows = resize(w.y, len(s.space.Free())), resize(w.request.rows, size*d)
		var asked []int
		for i := job * size; i < min(n, (job+1)*size); i++ {
			point(w.y, i)
			if logJac[i] = s.space.ToUser(w.request.rows[len(asked)*d:][:d], w.y); math.IsNaN(tape[i]) && !math.IsInf(logJac[i], -1) {
				asked = append(asked, i)
			}
		}
		if len(asked) == 0 {
			return nil
		}
		values := make([]float64, len(asked))
		err := w.density.eval(values, &w.request)

		s.mu.Lock()
		defer s.mu.Unlock()
		s.Counts.add(w.density.counts)
		w.density.counts = counts{}
		for k := 0; k < len(asked) && err == nil; k++ {
			tape[asked[k]] = values[k]
		}
		return s.Model.locate(err, -1)
	})
	for i, v := range tape {
		if logProb[i] = v; math.IsInf(logJac[i], -1) {
			logProb[i] = math.Inf(-1)
		}
	}
	return err
}

// logP is a mode.Density.
func (s *searcher) logP(dst []float64, point func(y []float64, i int)) error {
	logJac := make([]float64, len(dst))
	err := s.evaluate(dst, logJac, point)
	for i, v := range logJac {
		dst[i] += v
	}
	return err
}

// visit returns the position at each of ys.
func (s *searcher) visit(ys [][]float64) ([]position, error) {
	logProb, logJac := make([]float64, len(ys)), make([]float64, len(ys))
	err := s.evaluate(logProb, logJac, func(y []float64, i int) { copy(y, ys[i]) })
	places := make([]position, len(ys))
	for i, y := range ys {
		places[i] = position{make([]float64, len(s.Model.Names)), slices.Clone(y), logProb[i], logJac[i]}
		s.space.ToUser(places[i].X, y)
	}
	return places, err
}

// finish ends the search and puts each chain at its place, if that has density.
func (s *searcher) finish(places []position) {
	for _, v := range s.Search.Tape[:s.next] {
		if !math.IsNaN(v) {
			s.Spent++
		}
	}
	s.Search = search{}
	for i, c := range s.chains {
		if !math.IsInf(places[i].logP(), -1) {
			c.At.set(&places[i])
		}
	}
}
