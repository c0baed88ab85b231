package nursplot

import (
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEstimatesShowTwoDigitsOfTheLesserError(t *testing.T) {
	for want, v := range map[string][3]float64{
		"−5.000^{+10.0}_{−0.081}":   {-5.081, -5, 5},
		"0.0 ± 1.2":                 {-1.21, -0.01, 1.19},
		"2459000.123100 ± 0.000020": {2459000.12308, 2459000.1231, 2459000.12312},
		"(3.00 ± 0.20)×10^{−7}":     {2.8e-7, 3e-7, 3.2e-7},
		"(1.00 ± 0.21)×10^{9}":      {7.89e8, 9.99e8, 12.09e8},
		"2.5":                       {2.5, 2.5, 2.5},
	} {
		assert.Equal(t, want, estimate(v[1], interval{v[0], v[2]}, math.MinInt))
	}
}

func TestTickLabelsAreShort(t *testing.T) {
	for want, a := range map[string]axis{
		"−1 0 1 | ": newAxis(interval{-1.5, 1.5}, linearAxis, 4),
		"0.5 1.0 1.5 | ×10^{−4} + 2459000.123": newAxis(interval{2459000.12303, 2459000.12317}, linearAxis, 4),
		"1 2 3 | ×10^{−7}":                     newAxis(interval{0.5e-7, 3.5e-7}, linearAxis, 4),
		"0 1 | ":                               newAxis(interval{-0.5, 1.5}, integerAxis, 6),
		"0.01 1 100 | ":                        newAxis(interval{-3, 3}, logAxis, 4),
		"10^{−9} 10^{−6} 10^{−3} 10^{0} | ":    newAxis(interval{-12, 3}, logAxis, 4),
		"2 5 10 20 | ":                         newAxis(interval{0.1, 1.5}, logAxis, 4),
	} {
		var labels []string
		for _, tick := range a.ticks {
			labels = append(labels, tick.Label)
		}
		assert.Equal(t, want, strings.Join(labels, " ")+" | "+a.note)
	}
}

func TestLabelsThatWouldTouchAreSlanted(t *testing.T) {
	a := newAxis(interval{0.00105, 0.00195}, linearAxis, 4)
	assert.True(t, a.crowded(leastSide))
	assert.False(t, a.crowded(mostSide))
}

func TestLongNamesAreWrappedAndNotShrunk(t *testing.T) {
	name := typeset("a_very_long_name_for_the_rate_of_decay_"+strings.Repeat("x", 30), nameFont)
	var glyphs []glyph
	for _, l := range name.wrap(leastSide) {
		assert.LessOrEqual(t, l.width(), leastSide)
		assert.Equal(t, nameFont, l.size)
		glyphs = append(glyphs, l.glyphs...)
	}
	assert.Equal(t, name.glyphs, glyphs)
	assert.Len(t, []rune(pngFormat.printable(strings.Repeat("é", 1000))), longestLabel)
}

func TestNoCharacterVanishes(t *testing.T) {
	assert.Equal(t, typeset("Ω_{m}h^{−2}", 1), typeset("Ωₘh⁻²", 1))
	assert.Len(t, typeset("a_{b", 1).glyphs, 4, "a brace that is not closed is text")
	assert.Equal(t, "M☉ [U+8D28]", pdfFormat.printable("M☉ 质"))
	assert.Equal(t, "质", svgFormat.printable("质"))
	for from, to := range map[string]string{subscripts: plainSubscripts, superscripts: plainSuperscripts, missing: lookalikes} {
		require.Len(t, []rune(to), len([]rune(from)))
		assert.False(t, strings.ContainsFunc(to, standsAlone), to)
	}
}
