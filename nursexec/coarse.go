package nursexec

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// A reply is near the peak if its log density is within nearPeak of the highest, and one more
	// for each parameter. Nearly all draws are.
	nearPeak = 5
	// coarseCurvature is the second difference of the log density, over the last digit of the
	// predictions, from which that digit matters. For one datum it means rounding to 0.6 of the
	// noise's sd, which widens the posterior by 2%.
	coarseCurvature = 0.1

	// A parameter's distinct values are judged valuesToJudge at a time, and coarseInARow such
	// verdicts make an error. Chains that start on a peak take a while to spread out.
	valuesToJudge, coarseInARow = 250, 4
	// A field is coarse if the middle half of the values lie within leastSteps of its last
	// digit. That is rounding to 0.45 of an sd, which widens the posterior by 1%.
	leastSteps, quartile = 3, 0.25
	// The error of rounding is uniform up to half a step, so a step is stepPerError median errors.
	stepPerError = 4
)

// predictionCheck notices predictions that are printed with too few digits for the likelihood.
//
// It shifts them by half their last digit, each way. The second difference that this makes in a
// normal log likelihood does not depend on the misfit, so a poor fit raises no false alarm.
type predictionCheck struct {
	mu      sync.Mutex
	columns []column
	highest float64
	replies int       // near the highest
	changes []float64 // the second differences at the later of those
}

// column is what has been printed for one prediction.
type column struct {
	format
	first  float64
	varied bool // A value that is always the same may well be exact.
}

// observe takes a reply and its log density, and returns an error if the replies so far are too coarse.
func (c *predictionCheck) observe(r request, reply []number, value float64, likelihood func([]float64) float64) error {
	// At a round point, such as one of integers, a round value is to be expected.
	if !finite(value) || !slices.ContainsFunc(r.x, hasManyDigits) {
		return nil
	}
	change := math.NaN()
	if shifts := c.record(r, reply, value); shifts != nil {
		up, down := valuesOf(reply), valuesOf(reply)
		floats.Add(up, shifts)
		floats.Sub(down, shifts)
		change = math.Abs(likelihood(up) + likelihood(down) - 2*value)
	}
	return c.judge(change, reply)
}

// record returns half the last digit of each prediction, or nil if the reply is not to be measured.
func (c *predictionCheck) record(r request, reply []number, value float64) (shifts []float64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	window := nearPeak + float64(len(r.x))
	if c.columns == nil {
		c.columns, c.highest = make([]column, len(reply)), value
	}
	if value > c.highest+window { // What was measured so far was not at the peak.
		c.highest, c.replies, c.changes = value, 0, nil
	}
	if c.replies >= repliesToJudge {
		return nil
	}
	shifts = make([]float64, len(reply))
	for i, n := range reply {
		isCount := r.seed != "" && n.value == math.Trunc(n.value)
		shifts[i] = c.columns[i].add(n) / 2
		if isCount {
			shifts[i] = 0
		}
	}
	if value < c.highest-window {
		return nil
	}
	c.replies++
	// The first half of the replies only show the format.
	if c.replies <= repliesToJudge/2 || floats.Max(shifts) == 0 {
		return nil
	}
	return shifts
}

// add takes a prediction, and returns what its last digit is worth, or 0 if it may be exact.
func (c *column) add(n number) float64 {
	if !finite(n.value) || n.value == 0 {
		return 0
	}
	if !c.seen {
		c.first = n.value
	}
	c.varied = c.varied || n.value != c.first
	c.format.add(n)
	if !c.varied || c.mostDigits >= fullDigits {
		return 0
	}
	return math.Pow10(c.placeAt(math.Abs(n.value)))
}

func (c *predictionCheck) judge(change float64, reply []number) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if finite(change) {
		c.changes = append(c.changes, change)
	}
	if c.replies < repliesToJudge || len(c.changes) == 0 || stat.Mean(c.changes, nil) < coarseCurvature {
		return nil
	}
	return fmt.Errorf("the predictions are printed with too few digits for the likelihood, which tells values such as %s "+
		"from those that round to them; print more digits, or set AllowRounding if they are exact", reply[0].text)
}

// fieldCheck notices a parameter whose field rounds it coarsely beside the posterior. After its
// search, most of a run's points are spread as the posterior is, or more widely.
type fieldCheck struct {
	mu sync.Mutex
	// recent holds, for each parameter, the error of rounding by the value that was rounded.
	recent  map[int]map[float64]float64
	strikes map[int]int // by parameter, the latest verdicts that were coarse
}

// observe takes a point and the errors with which it was written.
func (c *fieldCheck) observe(x, rounded []float64, name func(j int) string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.recent == nil {
		c.recent, c.strikes = map[int]map[float64]float64{}, map[int]int{}
	}
	for j, v := range x {
		if rounded[j] == 0 {
			continue
		}
		if c.recent[j] == nil {
			c.recent[j] = map[float64]float64{}
		}
		c.recent[j][v] = rounded[j]
		if len(c.recent[j]) < valuesToJudge {
			continue
		}
		values, errs := slices.Sorted(maps.Keys(c.recent[j])), slices.Sorted(maps.Values(c.recent[j]))
		spread := stat.Quantile(1-quartile, stat.Empirical, values, nil) - stat.Quantile(quartile, stat.Empirical, values, nil)
		step := stepPerError * errs[len(errs)/2]
		clear(c.recent[j])
		c.strikes[j]++
		if spread >= leastSteps*step {
			c.strikes[j] = 0
		}
		if c.strikes[j] >= coarseInARow {
			return fmt.Errorf("nursexec: %s is written with too few digits: its field rounds it to about %.1g, and half its values lie "+
				"within %.1g; give it a wider field or more digits, or set AllowRounding", quote(name(j)), step, spread)
		}
	}
	return nil
}
