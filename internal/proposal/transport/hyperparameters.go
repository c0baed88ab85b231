package transport

import (
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// minGroups is how many rows' scales must depend on a coordinate for it to be a scale
	// hyperparameter. A few might do so by chance.
	minGroups = 8
	// hubRatio is how many times the usual number of neighbours a hyperparameter has, at the least.
	hubRatio = 3
)

// Hyperparameters returns how many of the first rows are hyperparameters: those on which far more rows
// depend than the usual row has parents, and the scales of normal hierarchies. There are none in a nil map, or in
// a small one, whose proposals move all the rows well enough.
func (c *Curved) Hyperparameters() (count int) {
	if c == nil || !(regime.Regime{Dim: len(c.Rows)}).Large() {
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
