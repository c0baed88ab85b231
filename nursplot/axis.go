package nursplot

import (
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

type axisKind int

const (
	linearAxis  axisKind = iota
	integerAxis          // ticks fall on whole numbers
	logAxis              // values are logarithms to base ten
)

const (
	// tickClearance is the share of an axis at each end that has no tick, so that the
	// labels of neighbouring panels stay apart.
	tickClearance = 0.05
	// mostTickDigits is the most digits in a label. Beyond it, what the labels have
	// in common is written once.
	mostTickDigits = 5
	// Besides 1 and 2, these digits count as round: they halve a decade on a log
	// axis, nearly, and on a linear one.
	rootOfTen, halfDecade = 3, 5
)

// axis is a range of values and its ticks.
type axis struct {
	interval
	ticks []plot.Tick
	// note says how to read labels that have been scaled or shifted, as "×10^{−4} + 12.5".
	note string
}

// newAxis returns an axis with at most the given number of round ticks.
func newAxis(a interval, kind axisKind, most int) axis {
	a = a.opened()
	inner := a.padded(-tickClearance * a.width())
	out := axis{interval: a}
	if kind == logAxis {
		out.ticks, out.note = logTicks(inner, most)
	} else {
		out.ticks, out.note = linearTicks(inner, kind, most)
	}
	return out
}

// roundValues returns the multiples in a of the finest round step that has no
// more than most of them, and the place of that step's digit.
func roundValues(a interval, kind axisKind, most int) (values []float64, last int) {
	last = place(a.width()) - 2
	if kind == integerAxis {
		last = max(last, 0)
	}
	for ; ; last++ {
		for _, digit := range []float64{1, 2, rootOfTen, halfDecade} {
			step := digit * math.Pow10(last)
			first := math.Ceil(a.lo / step)
			count := int(math.Floor(a.hi/step)-first) + 1
			if count > most {
				continue
			}
			for k := range count {
				values = append(values, (first+float64(k))*step)
			}
			return values, last
		}
	}
}

func linearTicks(a interval, kind axisKind, most int) (ticks []plot.Tick, note string) {
	values, last := roundValues(a, kind, most)
	offset, offsetPlace := 0.0, place(a.width())+1
	if place(max(-a.lo, a.hi))-last >= mostTickDigits {
		unit := math.Pow10(offsetPlace)
		offset = unit * math.Round(a.value(0.5)/unit)
	}
	power := commonPower(max(offset-a.lo, a.hi-offset), last)
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: v, Label: decimal((v-offset)/math.Pow10(power), last-power)})
	}
	if power != 0 {
		note = "×" + powerOfTen(power)
	}
	switch {
	case offset > 0:
		note += " + " + scientific(offset, offsetPlace)
	case offset < 0:
		note += " − " + scientific(-offset, offsetPlace)
	}
	return ticks, strings.TrimSpace(note)
}

// logTicks returns ticks for an interval of logarithms: at powers of ten if it spans
// many, at a few digits of each decade if it spans some, and otherwise evenly spaced values.
func logTicks(a interval, most int) (ticks []plot.Tick, note string) {
	if a.width() < 1 {
		ticks, note = linearTicks(interval{exp10(a.lo), exp10(a.hi)}.opened(), linearAxis, most)
		for i := range ticks {
			ticks[i].Value = math.Log10(ticks[i].Value)
		}
		return ticks, note
	}
	plain := a.lo > finestPlace-1 && a.hi < coarsestPlace
	for _, digits := range [][]float64{{1, 2, halfDecade}, {1, rootOfTen}} {
		if candidates := digitTicks(a, digits, plain); len(candidates) <= most {
			return candidates, ""
		}
	}
	powers, _ := roundValues(a, integerAxis, most)
	for _, power := range powers {
		ticks = append(ticks, logTick(1, int(power), plain))
	}
	return ticks, ""
}

// digitTicks returns a tick for each digit in each decade of a.
func digitTicks(a interval, digits []float64, plain bool) (ticks []plot.Tick) {
	for power := int(math.Floor(a.lo)); float64(power) <= a.hi; power++ {
		for _, digit := range digits {
			if t := logTick(digit, power, plain); a.holds(t.Value) {
				ticks = append(ticks, t)
			}
		}
	}
	return ticks
}

func logTick(digit float64, power int, plain bool) plot.Tick {
	t := plot.Tick{Value: float64(power) + math.Log10(digit), Label: powerOfTen(power)}
	if plain {
		t.Label = decimal(digit*math.Pow10(power), power)
	} else if digit != 1 {
		t.Label = decimal(digit, 0) + "×" + t.Label
	}
	return t
}

// widest returns the width of the longest tick label.
func widest(axes ...axis) (width vg.Length) {
	for _, a := range axes {
		for _, t := range a.ticks {
			width = max(width, typeset(t.Label, tickFont).width())
		}
	}
	return width
}

// crowded reports whether level labels along an axis of the given length would
// touch each other, or those of a neighbouring panel.
func (a axis) crowded(length vg.Length) bool {
	free := -pad / 2
	for _, t := range a.ticks {
		centre := length * vg.Length(a.fraction(t.Value))
		half := (typeset(t.Label, tickFont).width() + pad/2) / 2
		if centre-half < free {
			return true
		}
		free = centre + half
	}
	return free > length+pad/2
}

// heading returns the lines that name the axis, within room.
func (a axis) heading(label string, room vg.Length) paragraph {
	return append(typeset(label, nameFont).wrap(room), typeset(a.note, tickFont).wrap(room)...)
}
