package nursexec

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const (
	// exactDigits is the significant digits that tell any two float64s apart.
	exactDigits = 17
	// With more than mostLeadingZeros after the point, an exponent is shorter.
	mostLeadingZeros = 4
)

// leadingZero is the one that 0.5 can do without.
var leadingZero = regexp.MustCompile(`^(-?)0(\.\d)`)

// field is how one of printf's verbs asks for a number to be written.
type field struct {
	verb      rune
	width     int // 0 if there is none
	precision int // -1 if there is none
	// These are the flags: + or a space before a positive number, - and 0.
	plus        string
	left, zeros bool
}

func fieldOf(state fmt.State, verb rune) field {
	f := field{verb: verb, precision: -1, left: state.Flag('-'), zeros: state.Flag('0')}
	if width, given := state.Width(); given {
		f.width = width
	}
	if precision, given := state.Precision(); given {
		f.precision = precision
	}
	if state.Flag('+') {
		f.plus = "+"
	} else if state.Flag(' ') {
		f.plus = " "
	}
	return f
}

// room returns the most characters that a number may take, or 0 if there is no limit. The
// precision of %s is such a limit.
func (f field) room() int {
	if f.isText() && f.precision >= 0 {
		return min(max(1, f.precision), cmp.Or(f.width, math.MaxInt))
	}
	return f.width
}

func (f field) isText() bool { return f.verb == 's' || f.verb == 'v' }

// write returns v as the field asks. If that would overflow the field or lose the magnitude of
// v, or if the field leaves the digits open, it returns the most precise spelling that fits.
func (f field) write(v float64) (string, error) {
	if f.verb == 'd' && v != math.Trunc(v) {
		return "", fmt.Errorf("%v is not a whole number, as %%d needs; give it the bound nurs.Integers, or use %%s", v)
	}
	if asked := f.asAsked(v); f.holds(asked, v) {
		return f.pad(asked), nil
	}
	best, leastError := "", math.Inf(1)
	for _, text := range f.spellings(v) {
		if off := math.Abs(readBack(text) - v); off < leastError && f.holds(text, v) {
			best, leastError = text, off
		}
	}
	if best == "" || f.verb == 'd' {
		return "", fmt.Errorf("%v does not fit in a field of %d characters", v, f.room())
	}
	return f.pad(best), nil
}

// asAsked returns v as the verb and its precision say. Given only a width, it has all the digits.
func (f field) asAsked(v float64) string {
	const usualDecimals = 6 // of %e and %f
	switch {
	case f.verb == 'd':
		return withDigits(strconv.FormatFloat(v, 'f', 0, 64), f.precision)
	case f.isText() && f.room() == 0:
		return formatNumber(v)
	case f.isText():
		return withPoint(formatNumber(v))
	}
	notation := byte(f.verb)
	if notation == 'F' {
		notation = 'f'
	}
	if f.width > 0 {
		return withPoint(strconv.FormatFloat(v, notation, f.precision, 64))
	}
	if f.precision < 0 && notation != 'g' && notation != 'G' {
		return strconv.FormatFloat(v, notation, usualDecimals, 64)
	}
	return strconv.FormatFloat(v, notation, f.precision, 64)
}

// spellings returns v to each number of digits, with an exponent and without. Of two that are
// as precise, the plainer comes first.
func (f field) spellings(v float64) []string {
	exponent := "e"
	if unicode.IsUpper(f.verb) {
		exponent = "E"
	}
	var fixed, scientific, terse []string
	for decimals := range min(f.room(), exactDigits+mostLeadingZeros) {
		text := withPoint(strconv.FormatFloat(v, 'f', decimals, 64))
		fixed = append(fixed, text)
		terse = append(terse, leadingZero.ReplaceAllString(text, "$1$2"))
	}
	for decimals := range exactDigits {
		mantissa, text, _ := strings.Cut(strconv.FormatFloat(v, 'e', decimals, 64), "e")
		power, _ := strconv.Atoi(text)
		scientific = append(scientific, withPoint(mantissa)+exponent+strconv.Itoa(power))
	}
	if f.verb == 'e' || f.verb == 'E' {
		return slices.Concat(scientific, fixed, terse)
	}
	return slices.Concat(fixed, scientific, terse)
}

// withPoint gives a number a decimal point. Without one, Fortran's F10.4 reads 5 as 0.0005.
func withPoint(text string) string {
	if strings.Contains(text, ".") {
		return text
	}
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		return text[:at] + "." + text[at:]
	}
	return text + "."
}

// withDigits puts zeros between a number's sign and its digits, until those take n characters.
func withDigits(text string, n int) string {
	digits := strings.TrimLeft(text, "+- ")
	sign := strings.TrimSuffix(text, digits)
	return sign + strings.Repeat("0", max(0, n-len(digits))) + digits
}

func (f field) signed(text string) string {
	if strings.HasPrefix(text, "-") {
		return text
	}
	return f.plus + text
}

// holds reports whether text fits the field, and is v to one significant digit or more.
func (f field) holds(text string, v float64) bool {
	fits := f.room() == 0 || len(f.signed(text)) <= f.room()
	return fits && math.Abs(readBack(text)-v) <= math.Abs(v)/2
}

func (f field) pad(text string) string {
	text = f.signed(text)
	spare := max(0, f.width-len(text))
	switch {
	case f.left:
		return text + strings.Repeat(" ", spare)
	case f.zeros:
		return withDigits(text, len(strings.TrimLeft(text, "+- "))+spare)
	}
	return strings.Repeat(" ", spare) + text
}

func readBack(text string) float64 {
	v, _ := strconv.ParseFloat(strings.TrimSpace(text), 64) // An overflow gives an infinity.
	return v
}
