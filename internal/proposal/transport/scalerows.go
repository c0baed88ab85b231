package transport

import (
	"math"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// smallMapRows is the number of rows beyond which their small errors in a neck add up to
	// so much that no draw gets in to correct them.
	smallMapRows = 32
	// minGroups is how many rows' scales must depend on a coordinate for it to be a scale
	// hyperparameter. A few might do so by chance.
	minGroups = 8
	// hubRatio is how many times the usual number of neighbours a hyperparameter has, at the least.
	hubRatio = 3
	// minScaleSlope is the change of a log scale, over one standard deviation of a parent,
	// above which the dependence counts. It is low because many groups fix their
	// hyperparameter closely.
	minScaleSlope = 0.05
)

// Hyperparameters returns how many of the first rows are hyperparameters: those on which far more rows
// depend than the usual row has parents, and the scales of normal hierarchies. There are none in a small
// map, or a nil one.
func (c *Curved) Hyperparameters() (count int) {
	if c == nil || len(c.Rows) <= smallMapRows {
		return 0
	}
	dependants := make([]float64, len(c.Rows))
	parents := make([]float64, len(c.Rows))
	for j, r := range c.Rows {
		parents[j] = float64(len(r.Parents))
		for _, k := range r.Parents {
			dependants[k]++
		}
	}
	many := max(minGroups, hubRatio*vec.Quantiles(parents, 0.5)[0])
	for dependants[count] >= many {
		count++
	}
	for _, r := range c.Rows {
		if r.hasHierarchyForm() {
			count = max(count, 1+r.Spread[0].A)
		}
	}
	return count
}

// ScaleRows returns the rows of the scale hyperparameters, which are those on which the
// scales of many others depend. There are none in a small map, or a nil one.
func (c *Curved) ScaleRows() []int {
	if c == nil || len(c.Rows) <= smallMapRows {
		return nil
	}
	var hyperparameters []int
	dependants := make([]int, len(c.Rows))
	for _, r := range c.Rows {
		for _, t := range r.Spread {
			if t.Kind == Plain && math.Abs(t.Coef) > minScaleSlope {
				dependants[t.A]++
				if dependants[t.A] == minGroups {
					hyperparameters = append(hyperparameters, t.A)
				}
			}
		}
	}
	return hyperparameters
}
