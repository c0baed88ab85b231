package stage

import (
	"errors"
	"iter"
	"slices"
)

// request is a batch that one task of Together waits for.
type request struct {
	dst   []float64
	point func(y []float64, i int)
}

// Together runs n tasks in step, so that what they ask for at each step is one
// batch. They take turns on the caller's thread of control, in order.
func (o *Oracle) Together(n int, task func(o *Oracle, i int)) {
	var running []func() (request, bool)
	for i := range n {
		next, stop := iter.Pull(func(yield func(request) bool) {
			own := NewOracle(nil, o.left)
			own.f = func(dst []float64, point func([]float64, int)) error {
				if !yield(request{dst, point}) || o.dry {
					return errDry
				}
				return nil
			}
			task(own, i)
		})
		defer stop()
		running = append(running, next)
	}
	for len(running) > 0 {
		var requests []request
		var owner, index []int
		running = slices.DeleteFunc(running, func(next func() (request, bool)) bool {
			r, ok := next()
			for i := range r.dst {
				owner, index = append(owner, len(requests)), append(index, i)
			}
			requests = append(requests, r)
			return !ok
		})
		for k, v := range o.Eval(len(owner), func(y []float64, k int) { requests[owner[k]].point(y, index[k]) }) {
			requests[owner[k]].dst[index[k]] = v
		}
	}
}

var errDry = errors.New("the shared oracle is dry")

// Points pairs positions with their log densities.
func Points(ys [][]float64, logP []float64) []Point {
	points := make([]Point, len(ys))
	for i, y := range ys {
		points[i] = Point{y, logP[i]}
	}
	return points
}
