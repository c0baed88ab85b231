package driver

import (
	"cmp"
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
	// A prior transform or an output has changed if it differs by this relative error, which is far more than
	// the rounding of another machine.
	valueChange = 1e-7
)

// probe is a point with its saved log density, and its outputs if those were saved too.
type probe struct {
	checkpoint.Point
	outputs []float64
}

// verify finds out whether the density or its outputs have changed at some points where they were saved.
// If so it returns a refusal. err is a failure of the density, or of the context.
func (o *origin) verify(team *eval.Team) (refusal, err error) {
	saved := o.probes()
	first, err := evaluated(team, saved)
	if err != nil || o.densityChange(saved, first, nil) == nil && o.outputChange(saved, first, first) == nil {
		return nil, err
	}
	second, err := evaluated(team, saved) // It tells a change from noise.
	if err == nil {
		err = failedProbe(team, second)
	}
	if err != nil {
		return nil, err
	}
	return checkpoint.Wrap(o.dir, cmp.Or(o.densityChange(saved, first, second), o.outputChange(saved, first, second))), nil
}

// densityChange describes the first probe at which the density differs from its saved value by more than
// its noise, and by far more than between two new calls. second may be nil.
func (o *origin) densityChange(saved, first, second []probe) error {
	noise := float64(o.record.Noise)
	if o.record.Model.Stochastic { // A point gets the same seed again.
		noise = 0
	}
	for i, p := range saved {
		was, now := float64(p.LogProb), float64(first[i].LogProb)
		tolerance := absoluteChange + relativeChange*math.Abs(was) + noiseSDs*noise
		if second != nil {
			tolerance = max(tolerance, noiseGaps*math.Abs(now-float64(second[i].LogProb)))
		}
		if math.Abs(now-was) <= tolerance {
			continue
		}
		change := fmt.Errorf("the log density at %s was %v and is now %v", o.describe(p.X), was, now)
		if o.record.Model.Stochastic {
			change = fmt.Errorf("%w, for the same seed; another number of particles needs a new directory", change)
		}
		return change
	}
	return nil
}

// outputChange describes the first output that differs from its saved value. It passes over one that
// differs between two new calls, such as a timing or a simulated datum.
func (o *origin) outputChange(saved, first, second []probe) error {
	for j, name := range o.record.Model.Outputs {
		repeats := func(a, b probe) bool { return sameValue(a.outputs[j], b.outputs[j]) }
		if !slices.EqualFunc(first, second, repeats) {
			continue
		}
		for i, p := range saved {
			if p.outputs != nil && !repeats(p, first[i]) {
				return fmt.Errorf("the output %s at %s was %v and is now %v", words.Name(string(name)), o.describe(p.X), p.outputs[j], first[i].outputs[j])
			}
		}
	}
	return nil
}

// verifyTransform returns a refusal if a prior transform no longer gives the saved parameters.
func (o *origin) verifyTransform(space *transform.Map) error {
	if !o.record.Model.Transformed() {
		return nil
	}
	for _, p := range o.probes() {
		now := space.User(space.FromUser(p.X))
		if !floats.EqualFunc(now, p.X, sameValue) {
			return checkpoint.Wrap(o.dir, fmt.Errorf("PriorTransform gave %s and now gives %s", o.describe(p.X), o.describe(now)))
		}
	}
	return nil
}

func sameValue(a, b float64) bool {
	return scalar.Same(a, b) || scalar.EqualWithinRel(a, b, valueChange)
}

// describe puts the parameters of a point into words.
func (o *origin) describe(point []float64) string {
	names := checkpoint.Texts[string](o.record.Model.Names)
	return words.Point(point[:len(names)], names)
}

// evaluated returns the probes with the values that they have now.
func evaluated(team *eval.Team, saved []probe) ([]probe, error) {
	now := slices.Clone(saved)
	form := func(x []float64, i int) bool { return copy(x, saved[i].X) > 0 }
	err := team.Each(len(saved), form, func(i int, logProb float64, outputs []float64) {
		now[i].LogProb, now[i].outputs = checkpoint.Number(logProb), slices.Clone(outputs)
	})
	return now, team.Cause(err)
}

// probes returns those of the record, and some of the stored draws.
func (o *origin) probes() (probes []probe) {
	for c, p := range o.record.Probes {
		probes = append(probes, probe{Point: p})
		if c < len(o.work.Chains) && slices.Equal(o.work.Chains[c].At.X, p.X) && len(o.work.Chains[c].At.Outputs) == len(o.record.Model.Outputs) {
			probes[c].outputs = o.work.Chains[c].At.Outputs
		}
	}
	return append(probes, o.storedProbes()...)
}

// storedProbes returns some of the stored draws, the extreme ones among them.
func (o *origin) storedProbes() (probes []probe) {
	model := &o.record.Model
	var rows [][]float64
	for _, trace := range o.traces {
		rows = slices.AppendSeq(rows, slices.Chunk(draws.Tables([]draws.Trace{*trace})[0].Data, model.Width()))
	}
	if rows == nil {
		return nil
	}
	extras := model.Width() - draws.ExtraCols
	d := len(model.Names)
	chosen := vec.Thin(vec.Indices(len(rows)), spacedProbes)
	column := make([]float64, len(rows))
	for _, j := range append(vec.Thin(vec.Indices(d), extremeColumns), extras+draws.ColLogProb) {
		for i, row := range rows {
			column[i] = row[j]
		}
		chosen = append(chosen, floats.MinIdx(column), floats.MaxIdx(column))
	}
	slices.Sort(chosen)
	for _, i := range slices.Compact(chosen) {
		at := checkpoint.Point{X: rows[i][:model.PointLen()], LogProb: checkpoint.Number(rows[i][extras+draws.ColLogProb])}
		probes = append(probes, probe{at, rows[i][extras-len(model.Outputs) : extras]})
	}
	return probes
}
