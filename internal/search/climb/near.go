package climb

import (
	"math"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

// exactGain is the relative error in a step's predicted gain below which the density is taken to be
// quadratic, so that no further step is needed.
const exactGain = 1e-4

// Effort limits a short climb. It ends after so many Steps, or after one that gains less than Gain.
type Effort struct {
	Steps int
	Gain  float64
}

// Near is a short climb by Newton's method, for a start y that is near its top. Each step measures the whole Hessian.
// It returns the point that it ends at, and the peak there. If any step could measure nothing, as at a wall, those are y and nil.
func (g Terrain) Near(o *oracle.Oracle, y []float64, ascent Ascent, effort Effort) (oracle.Point, *Peak) {
	return g.newClimber(o, oracle.Point{Y: y}, ascent).near(effort)
}

// near is Near, for a climber that does not yet know the value at its start.
func (c *climber) near(effort Effort) (oracle.Point, *Peak) {
	stop := c.foreseeDifferences()
	defer stop()
	start := c.oracle.Points([][]float64{c.at.Y})[0]
	if start.Impossible() || len(start.Y) == 0 {
		return start, nil
	}
	c.at = start
	for step := 1; ; step++ {
		m, ok := c.measure(true)
		if !ok {
			return start, nil
		}
		gain := c.step(m)
		peak := c.peak(m)
		if peak == nil {
			return start, nil
		}
		quadratic := math.Abs(gain-m.newtonGain()) < exactGain*gain
		if step >= effort.Steps || gain < effort.Gain || quadratic {
			return peak.Point, peak
		}
	}
}

// foreseeDifferences lets spare workers take the first differences while the start itself is evaluated.
// It works on a copy of the climber. stop is as for Oracle.Ahead.
func (c climber) foreseeDifferences() (stop func()) {
	return c.oracle.Ahead(1, func(spare *oracle.Oracle) {
		c.oracle = spare
		c.newDifferences().evaluate(c.local(), vec.Indices(len(c.Scale)), c.pairs)
	})
}
