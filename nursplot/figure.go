package nursplot

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nurs/nurs"
)

// Figure says what to draw, and how. The zero Figure is ready to use.
//
// The keys of its maps are names of parameters, derived quantities or outputs. A key
// need not be among those drawn, but it is an error if no quantity has that name.
type Figure struct {
	// Names chooses the quantities and their order. There may be at most 30. nil
	// means all that vary, or only the parameters if the result has over 30 names.
	Names []string
	// Labels holds the text to show in place of a name. In any text, _{…} is a
	// subscript and ^{…} is a superscript, as in "Ω_{m}h^{2}". A PNG or PDF shows a
	// character that the font lacks as its code point, such as [U+8D28].
	Labels map[string]string
	// Truths holds values to mark with a line.
	Truths map[string]float64
	// Ranges holds the limits of axes. By default an axis holds the bulk of the
	// draws, every mode and the true value. A range crops the picture, and changes no contour or title.
	Ranges map[string]Range
	// Scales holds the scales of axes. The default is AutoScale.
	Scales map[string]Scale

	// Interval is the share of the draws in the central interval that a corner plot gives
	// in each title and histogram. 0 means 68%, which for a normal is one sd either way.
	Interval float64
	// Levels holds the share of the draws that each contour encloses, for up to five.
	// nil means 0.5, 0.8 and 0.95.
	Levels []float64

	// Compare is a second run, which a corner plot draws in outline over the first.
	// Quantities are matched by name, and it may lack some. nil means none.
	Compare *nurs.Result
	// RunLabel and CompareLabel name the two runs in the legend. They default to
	// "first run" and "second run".
	RunLabel, CompareLabel string
}

// Range is the limits of an axis, in the quantity's own units even on a log axis.
type Range struct{ Min, Max float64 }

// Scale is the spacing of values along an axis.
type Scale int

const (
	// AutoScale is logarithmic for a positive quantity that would be a spike on a
	// linear axis, and otherwise linear. That is one whose 99th percentile is over eight times
	// its median, unless it is an integer. Titles stay in the quantity's own units.
	AutoScale Scale = iota
	// LinearScale is always linear.
	LinearScale
	// LogScale is logarithmic. The draws, the range and the true value must be positive.
	LogScale
)

// check returns an error for a setting that is unusable whatever the draws are.
func (f Figure) check(known []string) error {
	err := errors.Join(
		checkKeys("Labels", f.Labels, known), checkKeys("Truths", f.Truths, known),
		checkKeys("Ranges", f.Ranges, known), checkKeys("Scales", f.Scales, known),
		checkShare("Figure.Interval", cmp.Or(f.Interval, oneSigma)), checkLevels("Figure.Levels", f.Levels),
	)
	if err != nil {
		return err
	}
	for _, name := range known {
		if v := f.Truths[name]; !plottable(v) {
			return fmt.Errorf("nursplot: the true value of %q is %g, which cannot be drawn", name, v)
		}
		if r, ok := f.Ranges[name]; ok && !(plottable(r.Min) && plottable(r.Max) && r.Min < r.Max) {
			return fmt.Errorf("nursplot: the range of %q is from %g to %g; it needs finite limits with Min below Max", name, r.Min, r.Max)
		}
		if s := f.Scales[name]; s < AutoScale || s > LogScale {
			return fmt.Errorf("nursplot: the scale of %q is %d, which is not AutoScale, LinearScale or LogScale", name, s)
		}
	}
	return nil
}

func checkKeys[V string | float64 | Range | Scale](field string, values map[string]V, known []string) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if !slices.Contains(known, name) {
			return fmt.Errorf("nursplot: Figure.%s has the key %q, but the result has nothing of that name", field, name)
		}
	}
	return nil
}
