package diag

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/mathext"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// dealDepth is how often a crowded bucket is dealt again before an ordinary sort takes over.
	dealDepth = 3
	// crowded is the size of bucket above which insertion sort is slow, as under a heavy tail.
	crowded = 32
	// blomOffset is Blom's constant, which makes normal scores close to the expected order statistics.
	blomOffset = 0.375
)

// entry is a draw and its position.
type entry struct {
	value float64
	index int
}

// ranker turns draws into normal scores with one sort.
type ranker struct {
	sorted, spare []entry
	scores, kept  []float64
	table         []float64 // normal scores by doubled rank; 0 if not yet known
}

// sort orders x, which has no NaN, into r.sorted.
//
// The obvious way is slices.SortFunc, which would be most of the cost of a
// convergence check. So draws are first dealt into about as many buckets as
// there are draws, by value, which leaves it next to nothing to do.
func (r *ranker) sort(x []float64) {
	r.sorted, r.spare = grow(r.sorted, len(x)), grow(r.spare, len(x))
	for i, v := range x {
		r.sorted[i] = entry{v, i}
	}
	lo, hi := vec.Range(x)
	deal(r.sorted, r.spare, lo, hi, dealDepth)
}

// deal is a bucket sort of e, whose values lie from lo to hi.
func deal(e, spare []entry, lo, hi float64, depth int) {
	scale := float64(len(e)-1) / (hi - lo)
	if depth == 0 || !(scale > 0 && scale <= math.MaxFloat64) {
		slices.SortFunc(e, func(a, b entry) int { return cmp.Compare(a.value, b.value) })
		return
	}
	next := make([]int, len(e)+1)
	for _, v := range e {
		next[int((v.value-lo)*scale)+1]++
	}
	for i := 1; i < len(next); i++ {
		next[i] += next[i-1]
	}
	for _, v := range e {
		bucket := int((v.value - lo) * scale)
		spare[next[bucket]] = v
		next[bucket]++
	}
	copy(e, spare)
	from := 0
	for _, to := range next[:len(e)] {
		if to-from > crowded {
			lo, hi := e[from].value, e[from].value
			for _, v := range e[from:to] {
				lo, hi = min(lo, v.value), max(hi, v.value)
			}
			deal(e[from:to], spare[from:to], lo, hi, depth-1)
		}
		from = to
	}
	for i := 1; i < len(e); i++ { // Insertion sort finishes the small buckets.
		v, j := e[i], i
		for ; j > 0 && e[j-1].value > v.value; j-- {
			e[j] = e[j-1]
		}
		e[j] = v
	}
}

// normalScores returns the rank-normalised split chains, for chains of length n.
func (r *ranker) normalScores(n int) []float64 {
	r.spare = append(r.spare[:0], r.sorted...)
	return r.score(n)
}

// foldedScores is normalScores for the distances from the median, or nil if
// that is not finite. The two sides of the median are in order already, so a
// merge replaces a second sort.
func (r *ranker) foldedScores(n int, median float64) []float64 {
	if !vec.Finite(median) {
		return nil
	}
	s := r.sorted
	up := sort.Search(len(s), func(i int) bool { return s[i].value >= median })
	down := up - 1
	for i := range r.spare {
		if down < 0 || up < len(s) && s[up].value-median <= median-s[down].value {
			r.spare[i] = entry{s[up].value - median, s[up].index}
			up++
		} else {
			r.spare[i] = entry{median - s[down].value, s[down].index}
			down--
		}
	}
	return r.score(n)
}

// score ranks the ordered entries in r.spare, less the middle draws.
func (r *ranker) score(n int) []float64 {
	e := r.spare
	r.scores = grow(r.scores, len(e))
	if n%2 == 1 {
		e = slices.DeleteFunc(e, func(v entry) bool { return v.index%n == n/2 })
	}
	if len(r.table) != len(e)+1 {
		r.table = make([]float64, len(e)+1)
	}
	for from, to := 0, 0; from < len(e); from = to {
		for to++; to < len(e) && e[to].value == e[from].value; {
			to++
		}
		// Ties share their mean rank, (from+to+1)/2. Scores are symmetric.
		k, sign := from+to, 1.0
		if k > len(e) {
			k, sign = 2*len(e)-k, -1
		}
		if r.table[k] == 0 {
			r.table[k] = mathext.NormalQuantile((float64(k+1)/2 - blomOffset) / (float64(len(e)) + (1 - 2*blomOffset)))
		}
		for _, v := range e[from:to] {
			r.scores[v.index] = sign * r.table[k]
		}
	}
	return split(&r.kept, r.scores, n)
}
