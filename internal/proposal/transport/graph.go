package transport

import (
	"cmp"
	"math"
	"slices"
)

// Graph lists for each coordinate the others with which it interacts in the log
// density. A nil Graph means that any may.
type Graph [][]int

// Edges returns each interacting pair once, the greater coordinate first.
func (g Graph) Edges(d int) (pairs [][2]int) {
	for i := range d {
		for j := 0; j < i && g == nil; j++ {
			pairs = append(pairs, [2]int{i, j})
		}
		for k := 0; g != nil && k < len(g[i]); k++ {
			if g[i][k] < i {
				pairs = append(pairs, [2]int{i, g[i][k]})
			}
		}
	}
	return pairs
}

// arrange returns the coordinates in the order of a triangular map's rows, and for
// each row the earlier rows on which it depends.
//
// With a graph the order is that of minimum-degree elimination, reversed, so a
// hierarchy's shared parameters come first and each of the rest depends on them
// alone. Without one, it goes by influence. A row has as many parents as keep the
// whole fit at the cost of a dense one in 64 dimensions.
func (g Graph) arrange(influence []float64) (order []int, parents [][]int) {
	d := len(influence)
	order, parents = make([]int, d), make([][]int, d)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(influence[b], influence[a]) })
	for j := 0; j < d && g == nil; j++ {
		for k := range j {
			parents[j] = append(parents[j], k)
		}
	}
	if g != nil {
		g.eliminate(order, parents)
	}
	most := int(512 / math.Sqrt(float64(d)) * min(1, 64/float64(d)+0.3))
	for j, all := range parents {
		if len(all) > most {
			parents[j] = slices.Concat(all[:most/2], all[len(all)-most/2:])
		}
	}
	return order, parents
}

// eliminate fills order from its end, taking the last of the coordinates with the
// fewest neighbours each time, and sets parents to those neighbours' rows.
func (g Graph) eliminate(order []int, parents [][]int) {
	neighbours := make([][]int, len(g))
	for j := range g {
		neighbours[j] = slices.Clone(g[j])
	}
	for n := len(order); n > 0; n-- {
		least := 0
		for i, j := range order[:n] {
			if len(neighbours[j]) <= len(neighbours[order[least]]) {
				least = i
			}
		}
		gone := order[least]
		copy(order[least:], order[least+1:n])
		order[n-1], parents[n-1] = gone, neighbours[gone]
		for _, j := range neighbours[gone] { // Summing it out ties its neighbours together.
			tied := slices.DeleteFunc(append(neighbours[j], neighbours[gone]...), func(k int) bool { return k == j || k == gone })
			slices.Sort(tied)
			neighbours[j] = slices.Compact(tied)
		}
	}
	row := make([]int, len(order))
	for i, j := range order {
		row[j] = i
	}
	for _, list := range parents {
		for k, j := range list {
			list[k] = row[j]
		}
		slices.Sort(list)
	}
}
