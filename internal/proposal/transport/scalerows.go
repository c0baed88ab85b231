package transport

import (
	"math"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// minGroups is how many rows' scales must depend on a coordinate for it to be a scale
	// hyperparameter. A few might do so by chance.
	minGroups = 8
	// hubRatio is how many times the usual number of neighbours a hyperparameter has, at the least.
	hubRatio = 3
	// minScaleSlope is the change of a log scale, over one standard deviation of a parent,
	// above which the dependence counts. It is low because many groups fix their
	// hyperparameter closely.
	minScaleSlope = 0.05
	// minNeckSlope is that from which the groups' widths vary over the draws by a factor of three or more.
	minNeckSlope = 0.2
)

// Hyperparameters returns how many of the first rows are hyperparameters: those on which far more rows
// depend than the usual row has parents, and the scales of normal hierarchies. There are none in a small
// map, or a nil one.
func (c *Curved) Hyperparameters() (count int) {
	if c == nil || !c.large() {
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

// Scales returns the coordinates of the scale hyperparameters.
func (c *Curved) Scales() []int { return c.coordsOf(c.scaleRows(minScaleSlope)) }

// Necks returns those of them that are uncertain enough to make a funnel.
func (c *Curved) Necks() []int { return c.coordsOf(c.scaleRows(minNeckSlope)) }

func (c *Curved) coordsOf(rows []int) (coords []int) {
	for _, j := range rows {
		coords = append(coords, c.Rows[j].Coord)
	}
	return coords
}

// scaleRows returns the rows of the scale hyperparameters, which are those on which the
// scales of many others depend by over minSlope. There are none in a small map, or a nil one.
func (c *Curved) scaleRows(minSlope float64) []int {
	if c == nil || !c.large() {
		return nil
	}
	var hyperparameters []int
	dependants := make([]int, len(c.Rows))
	for _, r := range c.Rows {
		for _, t := range r.Spread {
			if t.Kind == Plain && math.Abs(t.Coef) > minSlope {
				dependants[t.A]++
				if dependants[t.A] == minGroups {
					hyperparameters = append(hyperparameters, t.A)
				}
			}
		}
	}
	return hyperparameters
}

// large reports whether c has so many rows that their small errors in a neck add up, until no draw gets in to correct them.
func (c *Curved) large() bool { return regime.Regime{Dim: len(c.Rows)}.Large() }
