package words

import (
	"math"
	"strconv"
	"strings"
)

const (
	// exactDigits is how many digits are shown of a figure with no known error.
	exactDigits = 6
	// mostDecimals is the most that a float64 has after its leading digit.
	mostDecimals = 16
	// A figure is written without an exponent if the leading digit of its error is in
	// one of these decimal places and its size is below plainSize. Otherwise it would
	// have a long run of zeros or of meaningless digits.
	finestPlace, coarsestPlace = -6, 2
	plainSize                  = 1e6
)

// Figure writes an estimate v down to the leading digit of its own Monte Carlo error.
// If the error is zero or undefined it writes six digits, and for NaN it writes a dash.
func Figure(v, mcse float64) string {
	if math.IsNaN(v) {
		return "-"
	}
	if !(mcse > 0) || math.IsInf(mcse, 0) || math.IsInf(v, 0) {
		return strconv.FormatFloat(v, 'g', exactDigits, 64)
	}
	last := place(mcse)
	if last >= finestPlace && last <= coarsestPlace && math.Abs(v) < plainSize {
		text := strconv.FormatFloat(v, 'f', max(0, -last), 64)
		if strings.Trim(text, "-0.") == "" {
			return strings.TrimPrefix(text, "-")
		}
		return text
	}
	if math.Abs(v) < math.Pow10(last)/2 {
		return "0"
	}
	decimals := min(max(place(v)-last, 0), mostDecimals)
	return strconv.FormatFloat(v, 'e', decimals, 64)
}

// place returns the power of ten of the leading digit of v.
func place(v float64) int { return int(math.Floor(math.Log10(math.Abs(v)))) }
