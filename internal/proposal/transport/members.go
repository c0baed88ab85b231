package transport

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/regime"
)

// members returns the rows that may be group-level parameters of a scale hyperparameter, each with the
// row of its group mean, zeroMean or linearMean. A row that is wrongly taken for one blocks the neck, and so does one that
// closes on the wrong mean. So the graph decides, where there is one.
func (f *fitter) members(hyperparameter int, graph regime.Graph) map[int]int {
	commonest := f.commonestGroupMean(hyperparameter)
	members := map[int]int{}
	for j := range f.rows {
		row := &f.rows[j]
		if row.Heavy || row.hasHierarchyForm() || !slices.Contains(row.Parents, hyperparameter) {
			continue
		}
		groupMean, ok := commonest, true
		if graph != nil {
			groupMean, ok = f.groupMeanByGraph(j, hyperparameter, graph)
		}
		if ok && (groupMean < 0 || slices.Contains(row.Parents, groupMean) && !f.rows[groupMean].Heavy) {
			members[j] = groupMean
		}
	}
	return members
}

// commonestGroupMean returns the one that most of the rows whose scales depend on a hyperparameter seem to have.
func (f *fitter) commonestGroupMean(hyperparameter int) int {
	votes := make([]float64, 1+len(f.rows)) // The first is for zeroMean.
	for j := range f.rows {
		if _, ok := f.rows[j].logScaleSlope(hyperparameter); ok {
			votes[1+f.ordinaryFits[j].groupMean]++
		}
	}
	return floats.MaxIdx(votes) - 1
}

// groupMeanByGraph reports whether row j interacts as θ does in θ ~ N(μ, τ), and returns the row of μ.
//
// That is the one earlier row that interacts with both θ and τ. Several make a linearMean if they are all hubs,
// and otherwise something that no form follows. One later row may interact with both, as the next step of
// a random walk does. More than one mean that row j is itself a group mean.
func (f *fitter) groupMeanByGraph(j, hyperparameter int, graph regime.Graph) (groupMean int, ok bool) {
	ofRow, ofScale := graph[f.rows[j].Coord], graph[f.rows[hyperparameter].Coord]
	if !slices.Contains(ofScale, f.rows[j].Coord) {
		return 0, false
	}
	var shared []int
	for k, other := range f.rows {
		if slices.Contains(ofRow, other.Coord) && slices.Contains(ofScale, other.Coord) {
			shared = append(shared, k)
		}
	}
	if shared == nil {
		return zeroMean, true
	}
	earlier, _ := slices.BinarySearch(shared, j)
	if len(shared) > earlier+1 {
		return 0, false
	}
	if earlier <= 1 {
		return shared[0], earlier == 1
	}
	isNoHub := func(k int) bool { return len(graph[f.rows[k].Coord]) < hubRatio*len(ofRow) }
	return linearMean, !slices.ContainsFunc(shared, isNoHub)
}
