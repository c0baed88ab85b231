package transport

import (
	"math"
	"slices"
)

const (
	// smallMapRows is the number of rows beyond which their small errors in a neck add up to
	// so much that no draw gets in to correct them.
	smallMapRows = 32
	// minGroups is how many rows' scales must depend on a coordinate for it to be a scale
	// hyperparameter. A few might do so by chance.
	minGroups = 8
	// minScaleSlope is the change of a log scale, over one standard deviation of a parent,
	// above which the dependence counts. It is low because many groups fix their
	// hyperparameter closely.
	minScaleSlope = 0.05
)

// Hyperparameters returns how many of the first rows it takes to include every scale hyperparameter.
func (c *Curved) Hyperparameters() int {
	rows := c.ScaleRows()
	if rows == nil {
		return 0
	}
	return 1 + slices.Max(rows)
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
