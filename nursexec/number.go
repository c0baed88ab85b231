package nursexec

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// number is a value that a program printed.
type number struct {
	value float64
	text  string // in Go's spelling
}

var (
	// Fortran leaves out the E when an exponent has three digits.
	bareExponent = regexp.MustCompile(`^([+-]?\d*\.\d*)([+-]\d{3})$`)
	// Fortran marks the exponent with D in double precision, and with Q in quadruple.
	fortranExponent = regexp.MustCompile(`^([+-]?[\d.]+)[dDqQ]([+-]?\d+)$`)
	// The spellings with # are those of older Microsoft compilers.
	notANumber = regexp.MustCompile(`(?i)^[+-]?(na|nan[qs]?(\(\w*\))?|1\.#(ind|[qs]nan)0*)$`)
	infinity   = regexp.MustCompile(`^([+-]?)(1\.#INF0*|∞)$`)
	// NumPy 2 names a scalar's type, and R quotes what sprintf returns.
	wrapped = regexp.MustCompile(`^(?:np\.float\d+\((.*)\)|"(.*)"|'(.*)')$`)
)

// parseNumber reads one field of a reply.
func parseNumber(field string) (number, error) {
	if n, ok := parseGoNumber(field); ok {
		return n, nil
	}
	if n, ok := parseGoNumber(respell(field)); ok {
		return n, nil
	}
	if strings.Contains(field, "**") {
		return number{}, errors.New("asterisks are Fortran's sign that a number overflowed its format; print with ES25.17E3")
	}
	if field == "..." {
		return number{}, errors.New("NumPy has left out the middle of a long array; print(*array) prints all of it")
	}
	return number{}, fmt.Errorf("%s is not a number; print messages to the error output, or pick the reply out with an Executable's Columns, Marker or Read", quote(field))
}

// parseGoNumber reads an overflow as an infinity, which is what a float64 makes of it.
func parseGoNumber(text string) (number, bool) {
	value, err := strconv.ParseFloat(text, 64)
	ok := err == nil || errors.Is(err, strconv.ErrRange)
	return number{value, text}, ok && !strings.Contains(text, "_")
}

// respell turns other languages' spellings into Go's.
func respell(field string) string {
	field = wrapped.ReplaceAllString(field, "$1$2$3")
	field = strings.ReplaceAll(field, "−", "-")
	field = bareExponent.ReplaceAllString(field, "${1}e$2")
	field = fortranExponent.ReplaceAllString(field, "${1}e$2")
	field = infinity.ReplaceAllString(field, "${1}Inf")
	return notANumber.ReplaceAllString(field, "NaN")
}

// formatNumber writes v exactly. A whole number has no point or exponent, so that a
// program can read it as an integer.
func formatNumber(v float64) string {
	const largestExactInteger = 1 << 53
	if v == math.Trunc(v) && math.Abs(v) <= largestExactInteger {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

// quote quotes the start of a program's text, for a message.
func quote(text string) string {
	const shownBytes = 200 // More would bury the message.
	if len(text) > shownBytes {
		return strconv.Quote(text[:shownBytes]) + "…"
	}
	return strconv.Quote(text)
}
