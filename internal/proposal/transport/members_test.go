package transport

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/regime"
)

// withTerms returns the graph of a density in d coordinates, each of whose terms has some of them.
func withTerms(d int, terms ...[]int) regime.Graph {
	graph := make(regime.Graph, d)
	for _, term := range terms {
		for _, j := range term {
			for _, k := range term {
				if k != j && !slices.Contains(graph[j], k) {
					graph[j] = append(graph[j], k)
				}
			}
		}
	}
	return graph
}

// membersOf arranges the rows for a graph, and returns by coordinate the members of the scale at 0 and their group means.
func membersOf(graph regime.Graph) map[int]int {
	s := Defaults()
	s.Stop = never
	d := len(graph)
	influence := make([]float64, d)
	influence[0] = 1
	influence[d-1] = 0.5 // It must not come before its mean for all that.
	order, parents := s.arrange(graph, influence)
	f := &fitter{Settings: s}
	for j, coord := range order {
		f.rows = append(f.rows, Row{Coord: coord, Parents: parents[j]})
	}
	members := map[int]int{}
	for j, groupMean := range f.members(slices.Index(order, 0), graph) {
		if groupMean >= 0 {
			groupMean = order[groupMean]
		}
		members[order[j]] = groupMean
	}
	return members
}

func TestTheGraphGivesEachGroupItsMean(t *testing.T) {
	const groups, first = 36, 10 // The scale is coordinate 0, and the means come before the first group.
	for name, meanOf := range map[string]func(j int) (coords []int, want int){
		"about zero":   func(int) ([]int, int) { return nil, zeroMean },
		"one mean":     func(int) ([]int, int) { return []int{1}, 1 },
		"nested":       func(j int) ([]int, int) { return []int{1 + j/4}, 1 + j/4 },
		"a regression": func(int) ([]int, int) { return []int{1, 2}, linearMean },
	} {
		var terms [][]int
		want := map[int]int{}
		for j := range groups {
			var coords []int
			coords, want[first+j] = meanOf(j)
			terms = append(terms, append(coords, 0, first+j))
		}
		assert.Equal(t, want, membersOf(withTerms(first+groups, terms...)), name)
	}
}

func TestCorrelatedPairsAreNoNormalHierarchy(t *testing.T) {
	const pairs, shared = 20, 3 // Two scales and a correlation come first.
	var terms [][]int
	for j := range pairs {
		terms = append(terms, []int{0, 1, 2, shared + 2*j, shared + 2*j + 1})
	}
	assert.Empty(t, membersOf(withTerms(shared+2*pairs, terms...)))
}
