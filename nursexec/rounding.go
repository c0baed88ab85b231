package nursexec

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	// A last digit worth 10^coarsePlace or more changes the density by a percent.
	coarsePlace = -2
	// fullDigits is about all that a float64 holds.
	fullDigits = 15
	// repliesToJudge gives a run the time to leave the far tails, where rounding is harmless.
	repliesToJudge = 100
	// A density with fewer than levelsToJudge values is taken to be a step function.
	levelsToJudge = 4
	// Below -standIn, a value such as -1e30 is a program's way of saying "impossible".
	standIn = 1e15
)

// roundingCheck notices a log density that is printed with too few digits. One short
// reply shows nothing, since -2.5 may be exact, so it looks at the longest of many.
type roundingCheck struct {
	mu      sync.Mutex
	replies int
	levels  []float64 // the first few distinct values
	highest number
	format
}

// format is what some numbers show of the format that printed them.
type format struct {
	seen        bool
	mostDigits  int
	finestPlace int // the lowest power of ten that any number's last digit was worth
}

func (f *format) add(n number) {
	digits, place := precisionOf(n.text)
	if !f.seen {
		f.seen, f.finestPlace = true, place
	}
	f.mostDigits = max(f.mostDigits, digits)
	f.finestPlace = min(f.finestPlace, place)
}

// placeAt returns the power of ten to which numbers of some size are rounded. A format fixes
// either the decimals or the significant digits, so it is the coarser of the two.
func (f *format) placeAt(size float64) int {
	wholeDigits := int(math.Floor(math.Log10(size))) + 1
	return max(f.finestPlace, wholeDigits-max(1, f.mostDigits))
}

// observe takes the log density that was printed at x, and returns an error if the
// replies so far are too coarse.
func (c *roundingCheck) observe(x []float64, n number) error {
	// At a round point, such as one of integers, a round value is to be expected.
	if !finite(n.value) || n.value < -standIn || !slices.ContainsFunc(x, hasManyDigits) {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.record(n)
	if c.replies < repliesToJudge || c.mostDigits >= fullDigits {
		return nil
	}
	place := c.placeAt(max(1, math.Abs(c.highest.value)))
	dropsUnits := place > 0
	if place < coarsePlace || len(c.levels) < levelsToJudge && !dropsUnits {
		return nil
	}
	return fmt.Errorf("the log density is printed with too few digits: values such as %s are rounded to about %g; "+
		"print 17 significant digits, as with %%.17g or ES25.17E3, or set AllowRounding if they are exact",
		c.highest.text, math.Pow10(place))
}

func (c *roundingCheck) record(n number) {
	if c.replies == 0 {
		c.highest = n
	}
	c.replies++
	c.add(n)
	if n.value > c.highest.value {
		c.highest = n
	}
	if len(c.levels) < levelsToJudge && !slices.Contains(c.levels, n.value) {
		c.levels = append(c.levels, n.value)
	}
}

// precisionOf returns the significant digits of a finite number's text, and the power
// of ten that the last is worth.
func precisionOf(text string) (digits, place int) {
	text = strings.ToLower(text)
	if strings.Contains(text, "x") { // Hexadecimal is exact.
		return fullDigits, 0
	}
	mantissa, exponent, _ := strings.Cut(text, "e")
	power, _ := strconv.Atoi(exponent) // No exponent gives 0.
	whole, decimals, _ := strings.Cut(mantissa, ".")
	significant := strings.TrimLeft(whole+decimals, "+-0")
	return len(significant), power - len(decimals)
}

// hasManyDigits reports whether v is like a point that a sampler draws, and unlike one that a person types.
func hasManyDigits(v float64) bool {
	digits, _ := precisionOf(strconv.FormatFloat(v, 'e', -1, 64))
	return digits >= fullDigits
}
