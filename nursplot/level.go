package nursplot

import (
	"fmt"
	"image/color"
	"slices"
	"strconv"
)

const (
	// oneSigma is the share of a normal that is within one sd of its mean.
	oneSigma = 0.6826
	// levelDigits shows a level as it was typed, without the rounding error of a product.
	levelDigits = 12
)

// levelFills holds the fills of nested regions, from the outermost. More could not be told apart.
var levelFills = []color.Color{paleBlue, midBlue, deepBlue, darkBlue, deepestBlue}

// shading is the share of the draws that a contour or a band holds, and its fill.
type shading struct {
	share float64
	fill  color.Color
}

func (f Figure) contourLevels() []shading { return newLevels(f.Levels, []float64{0.5, 0.8, 0.95}) }
func (c Curve) bandLevels() []shading     { return newLevels(c.Levels, []float64{0.5, 0.9}) }

// newLevels returns the chosen levels, or else the usual ones, from the outermost.
func newLevels(chosen, usual []float64) (levels []shading) {
	if len(chosen) == 0 {
		chosen = usual
	}
	shares := slices.Compact(slices.Sorted(slices.Values(chosen)))
	slices.Reverse(shares)
	for i, share := range shares {
		levels = append(levels, shading{share, levelFills[i]})
	}
	return levels
}

func checkLevels(field string, shares []float64) error {
	if len(shares) > len(levelFills) {
		return fmt.Errorf("nursplot: %s has %d levels, and at most %d can be told apart", field, len(shares), len(levelFills))
	}
	for i, share := range shares {
		if err := checkShare(fmt.Sprintf("%s[%d]", field, i), share); err != nil {
			return err
		}
	}
	return nil
}

func checkShare(field string, share float64) error {
	if !(0 < share && share < 1) {
		return fmt.Errorf("nursplot: %s is %g; it must be a share between 0 and 1, such as 0.95", field, share)
	}
	return nil
}

// tailOf returns the share of the draws beyond each end of a central interval that holds a given share.
func tailOf(share float64) float64 { return (1 - share) / 2 }

// chosenPercentage writes a level with all its digits, where percentage rounds a share that was measured.
func chosenPercentage(share float64) string {
	return strconv.FormatFloat(percent*share, 'g', levelDigits, 64) + "%"
}
