package nursplot

import (
	"fmt"
	"math"
	"slices"
)

// Curve is a vector of outputs or derived quantities, and the data that it fits.
type Curve struct {
	// Names names the curve's points, among the result's DerivedNames.
	Names []string
	// X places each of them. nil means 1, 2 and so on.
	X []float64
	// DataX and DataY are the data. A nil DataX means X. A nil DataY means none.
	DataX, DataY []float64
	// XLabel and YLabel name the axes. They are written as Figure.Labels are.
	XLabel, YLabel string

	// DataErr is how far the error bar of each datum reaches on either side. nil means no bars.
	DataErr []float64
	// DataErrAbove is how far each bar reaches upwards, if that differs. nil means DataErr.
	DataErrAbove []float64
	// TrueY is the true value at each X, which is drawn as a dashed line. nil means none.
	TrueY []float64
	// LogX and LogY make the axes logarithmic.
	LogX, LogY bool

	// Levels holds the share of the draws in each band, for up to five. nil means 0.5 and 0.9.
	Levels []float64
	// Predictive says that the quantities are new data simulated from each draw, noise included, as
	// nurs.Result.Derive can add them. The legend then calls the bands posterior predictive.
	Predictive bool
}

func (c Curve) withDefaults() Curve {
	if c.X == nil {
		for i := range c.Names {
			c.X = append(c.X, float64(i+1))
		}
	}
	if c.DataX == nil && c.DataY != nil {
		c.DataX = c.X
	}
	if c.DataErr == nil {
		c.DataErr = make([]float64, len(c.DataY))
	}
	if c.DataErrAbove == nil {
		c.DataErrAbove = c.DataErr
	}
	return c
}

func (c Curve) check() error {
	switch {
	case len(c.X) != len(c.Names):
		return fmt.Errorf("nursplot: the curve has %d Names for %d X", len(c.Names), len(c.X))
	case c.TrueY != nil && len(c.TrueY) != len(c.Names):
		return fmt.Errorf("nursplot: the curve has %d Names for %d TrueY", len(c.Names), len(c.TrueY))
	case len(c.DataX) != len(c.DataY):
		return fmt.Errorf("nursplot: the curve has %d DataY for %d DataX", len(c.DataY), len(c.DataX))
	case len(c.DataErr) != len(c.DataY):
		return fmt.Errorf("nursplot: the curve has %d DataY for %d DataErr", len(c.DataY), len(c.DataErr))
	case len(c.DataErrAbove) != len(c.DataY):
		return fmt.Errorf("nursplot: the curve has %d DataY for %d DataErrAbove", len(c.DataY), len(c.DataErrAbove))
	}
	if i := slices.IndexFunc(slices.Concat(c.DataErr, c.DataErrAbove), func(v float64) bool { return v < 0 }); i >= 0 {
		return fmt.Errorf("nursplot: the error bar of DataY[%d] has a negative length", i%len(c.DataY))
	}
	return checkLevels("Curve.Levels", c.Levels)
}

// logOrBelow returns the logarithm of v. A value that is not positive is below any frame.
func logOrBelow(v float64) float64 { return math.Log10(max(v, 0)) }

// placeX returns x in the units of its axis.
func (c Curve) placeX(x float64) float64 {
	if c.LogX {
		return logOrBelow(x)
	}
	return x
}

// placeY returns y in the units of its axis.
func (c Curve) placeY(y float64) float64 {
	if c.LogY {
		return logOrBelow(y)
	}
	return y
}

func (c Curve) placeSpan(y interval) interval { return interval{c.placeY(y.lo), c.placeY(y.hi)} }

// datum is a point of the data and its error bar, in the units of the axes.
type datum struct {
	point
	bar interval
}

// data returns the data that can be drawn.
func (c Curve) data() (data []datum) {
	for i, y := range c.DataY {
		d := datum{point{c.placeX(c.DataX[i]), c.placeY(y)}, c.placeSpan(interval{y - c.DataErr[i], y + c.DataErrAbove[i]})}
		if plottable(d.x) && plottable(d.y) {
			data = append(data, d)
		}
	}
	return data
}
