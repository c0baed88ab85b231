package regime

import "slices"

// Graph lists for each coordinate the others with which it interacts in the log
// density. A nil Graph means that any may.
type Graph [][]int

// Edges returns each interacting pair once, the greater coordinate first.
func (g Graph) Edges(d int) (pairs [][2]int) {
	for i := range d {
		if g == nil {
			for j := range i {
				pairs = append(pairs, [2]int{i, j})
			}
			continue
		}
		for _, j := range g[i] {
			if j < i {
				pairs = append(pairs, [2]int{i, j})
			}
		}
	}
	return pairs
}

// Including returns g with the interactions that another graph lists, which a nil one does not.
func (g Graph) Including(other Graph) Graph {
	if g == nil || other == nil {
		return g
	}
	union := make(Graph, len(g))
	for j := range g {
		both := slices.Concat(g[j], other[j])
		slices.Sort(both)
		union[j] = slices.Compact(both)
	}
	return union
}
