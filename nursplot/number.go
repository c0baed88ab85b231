package nursplot

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const (
	// A number is written without a power of ten if its leading digit is in one of
	// these places. Beyond them it would have a run of zeros.
	finestPlace, coarsestPlace = -3, 4
	// errorDigits is how many digits are shown of the lesser of two errors.
	errorDigits = 2
	percent     = 100
)

// place returns the power of ten of the leading digit of v, which must not be zero.
func place(v float64) int {
	const roundoff = 1e-12 // Keeps 0.001, if computed as a little less, in its place.
	return int(math.Floor(math.Log10(math.Abs(v)) + roundoff))
}

func exp10(v float64) float64 { return math.Exp(v * math.Ln10) }

func withMinus(number string) string { return strings.Replace(number, "-", "−", 1) }

// decimal writes v down to the digit worth 10^last, or to the units if that is further.
func decimal(v float64, last int) string {
	text := strconv.FormatFloat(v, 'f', max(0, -last), 64)
	if strings.Trim(text, "-0.") == "" {
		text = strings.TrimPrefix(text, "-")
	}
	return withMinus(text)
}

func powerOfTen(power int) string { return withMinus(fmt.Sprintf("10^{%d}", power)) }

// commonPower returns the power of ten to take out of numbers of up to the given size,
// which are written down to the digit worth 10^last. Zero means none.
func commonPower(size float64, last int) int {
	if size == 0 {
		return 0
	}
	if first := place(size); first < finestPlace || first > coarsestPlace && last > 0 {
		return first
	}
	return 0
}

// scientific writes v down to the digit worth 10^last, with a power of ten if need be.
func scientific(v float64, last int) string {
	power := commonPower(math.Abs(v), last)
	if power == 0 {
		return decimal(v, last)
	}
	return decimal(v/math.Pow10(power), last-power) + "×" + powerOfTen(power)
}

// estimate writes a median and its distances from the ends of an interval, down
// to the second digit of the lesser distance but to no place finer than finest.
func estimate(median float64, a interval, finest int) string {
	down, up := median-a.lo, a.hi-median
	least := min(down, up)
	if least == 0 {
		least = max(down, up)
	}
	if least == 0 {
		return withMinus(fmt.Sprintf("%.6g", median))
	}
	last := max(place(least)-errorDigits+1, finest)
	power := commonPower(max(math.Abs(median)+math.Pow10(last)/2, least), last)
	unit := math.Pow10(power)
	distance := func(d float64) string {
		// A distance that dwarfs the other needs no more than one further digit.
		return decimal(d/unit, max(last, place(max(d, least))-errorDigits)-power)
	}
	text := decimal(median/unit, last-power)
	if distance(up) == distance(down) {
		text += " ± " + distance(up)
	} else {
		text += "^{+" + distance(up) + "}_{−" + distance(down) + "}"
	}
	if power != 0 {
		return "(" + text + ")×" + powerOfTen(power)
	}
	return text
}

// percentage writes a share to two digits.
func percentage(share float64) string {
	v := percent * share
	if !(v > 0) {
		return "0%"
	}
	last := place(v) - 1
	if share < 1 && math.Round(v) == percent {
		return ">99%"
	}
	return decimal(v, last) + "%"
}
