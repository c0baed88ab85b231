package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/words"
)

// savedStart returns the start of the run in a checkpoint, or nil. It stands in for the one that
// an earlier fit gave, so that the run resumes without that. A run that has found no density
// yet gives way to a fit that is at hand. Any fault in the directory is reported when it is opened.
func savedStart(o *Request) []float64 {
	if o.Checkpoint == "" {
		return nil
	}
	saved, err := checkpoint.Read(o.Checkpoint)
	if err != nil || o.From != nil && saved.Record.Probes == nil {
		return nil
	}
	was := &saved.Record.Model
	if was.Startless || !was.Scatter {
		return nil
	}
	return was.Starts[0][:len(was.Names)]
}

// lentDim returns the number of parameters of a run that has neither a start nor priors, or 0
// if nothing can give it a start.
func lentDim(o *Request) int {
	d := len(savedStart(o))
	if d == 0 && o.From == nil {
		return 0
	}
	if given := max(len(o.Names), len(o.Bounds)); given > 0 {
		return given
	}
	if d == 0 {
		return max(1, len(o.From.Names)) // What is wrong with an empty fit is said later.
	}
	return d
}

// borrowStart returns the start with what it lacks filled in from the checkpoint or the earlier
// fit, either of which may be missing. An empty start lacks everything. If the priors can fill
// it, it stays as it is, so that the search is that of a run with no earlier fit.
func (m *Model) borrowStart(start []float64, fit *earlierFit, o *Request) ([]float64, error) {
	x := slices.Clone(start)
	if len(x) == 0 {
		x = slices.Repeat([]float64{math.NaN()}, len(m.Names))
	}
	if m.firstLacking(x) < 0 {
		return start, nil
	}
	lent := savedStart(o)
	if len(lent) != len(x) {
		if fit == nil {
			return start, nil
		}
		lent = fit.adapted(fit.modes[0], m.Bounds)
	}
	for j, v := range x {
		if math.IsNaN(v) {
			x[j] = lent[j]
		}
	}
	if j := m.firstLacking(x); j >= 0 {
		why := "has no prior and no usable value in From"
		if m.Bounds[j].Kind == transform.Fixed {
			why = "is fixed, and was not fixed in From"
		}
		return nil, &FieldError{"initial", fmt.Sprintf(
			"it must give %s, which %s; NaN in it leaves any other parameter to From", words.Name(m.Names[j]), why)}
	}
	m.LentStart = true
	return x, nil
}

// firstLacking returns the first parameter that has neither a value in x nor a prior, or -1.
func (m *Model) firstLacking(x []float64) int {
	for j, v := range x {
		if math.IsNaN(v) && !m.hasPrior(j) {
			return j
		}
	}
	return -1
}
