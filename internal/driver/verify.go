package driver

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

const (
	// A resumed run checks the density at spacedProbes of the stored draws, and at the two
	// extreme ones in the log density and in each of up to extremeColumns parameters. A change
	// in a tail shows there first.
	spacedProbes, extremeColumns = 12, 24
	// The density has changed if it differs by more than these errors and noiseSDs of its noise.
	absoluteChange, relativeChange, noiseSDs = 1e-4, 1e-13, 10
	// Where the noise is not known, the change must also be noiseGaps times the gap between
	// two more calls.
	noiseGaps = 100
	// A prior transform has changed if it differs by this relative error, which is far more than
	// the rounding of another machine.
	transformChange = 1e-7
)

// verify finds out whether the density has changed at some points where its value was saved.
// If so it returns a refusal. err is a failure of the density, or of the context.
func (o *origin) verify(team *eval.Team) (refusal, err error) {
	probes := slices.Concat(o.record.Probes, o.storedProbes())
	first, err := valuesAt(team, probes)
	if err != nil {
		return nil, err
	}
	noise := float64(o.record.Noise)
	if o.record.Model.Stochastic { // A point gets the same seed again.
		noise = 0
	}
	var suspects []checkpoint.Point
	var values []float64
	for i, p := range probes {
		was := float64(p.LogProb)
		if !(math.Abs(first[i]-was) <= absoluteChange+relativeChange*math.Abs(was)+noiseSDs*noise) {
			suspects, values = append(suspects, p), append(values, first[i])
		}
	}
	second, err := valuesAt(team, suspects)
	for i := 0; i < len(suspects) && err == nil; i++ {
		was := float64(suspects[i].LogProb)
		if !(math.Abs(second[i]-was) <= noiseGaps*math.Abs(second[i]-values[i])) {
			at := o.describe(suspects[i].X)
			change := fmt.Errorf("the log density at %s was %v and is now %v", at, was, second[i])
			if o.record.Model.Stochastic {
				change = fmt.Errorf("%w, for the same seed; another number of particles needs a new directory", change)
			}
			return checkpoint.Wrap(o.dir, change), nil
		}
	}
	return nil, err
}

// verifyTransform returns a refusal if a prior transform no longer gives the saved parameters.
func (o *origin) verifyTransform(space *transform.Map) error {
	if !o.record.Model.Transformed() {
		return nil
	}
	for _, p := range slices.Concat(o.record.Probes, o.storedProbes()) {
		now := space.User(space.FromUser(p.X))
		if !floats.EqualFunc(now, p.X, sameValue) {
			return checkpoint.Wrap(o.dir, fmt.Errorf("PriorTransform gave %s and now gives %s", o.describe(p.X), o.describe(now)))
		}
	}
	return nil
}

func sameValue(a, b float64) bool { return scalar.EqualWithinRel(a, b, transformChange) }

// describe puts the parameters of a point into words.
func (o *origin) describe(point []float64) string {
	names := checkpoint.Texts[string](o.record.Model.Names)
	return words.Point(point[:len(names)], names)
}

func valuesAt(team *eval.Team, probes []checkpoint.Point) ([]float64, error) {
	values := make([]float64, len(probes))
	form := func(x []float64, i int) bool { return copy(x, probes[i].X) > 0 }
	err := team.Each(len(probes), form, func(i int, v float64, _ []float64) { values[i] = v })
	return values, team.Cause(err)
}

// storedProbes returns some of the stored draws, the extreme ones among them.
func (o *origin) storedProbes() (probes []checkpoint.Point) {
	model := &o.record.Model
	all := draws.Table{Width: model.Width()}
	for _, trace := range o.traces {
		all.Data = append(all.Data, draws.Tables([]draws.Trace{*trace})[0].Data...)
	}
	if all.Rows() == 0 {
		return nil
	}
	d := len(model.Names)
	chosen := vec.Thin(indices(all.Rows()), spacedProbes)
	for _, j := range append(vec.Thin(indices(d), extremeColumns), all.Width-draws.ExtraCols+draws.ColLogProb) {
		column := all.Columns(nil, j, 1).Data
		chosen = append(chosen, floats.MinIdx(column), floats.MaxIdx(column))
	}
	slices.Sort(chosen)
	for _, i := range slices.Compact(chosen) {
		probes = append(probes, checkpoint.Point{X: all.Row(i)[:model.PointLen()], LogProb: checkpoint.Number(all.LogProb(i))})
	}
	return probes
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
