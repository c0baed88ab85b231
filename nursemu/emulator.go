package nursemu

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/gp"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// An emulator learns from the calls within trainingReach times its region.
	trainingReach = 1.5
	// It is fitted to the latest mostTraining of them, and tuned on mostTuning, since both cost the cube of that.
	mostTraining, mostTuning = 1500, 200
	// Each round goes on with the tuning for so many evaluations.
	tuningEvaluations = 20
	// The noise units are measured again, and the walks taken again, once the best call has risen by staleRise.
	staleRise = 3
)

// An emulator predicts about one peak.
type emulator struct {
	*problem
	top    peak        // the best call, with the climb's axes
	guides [][]float64 // draws from the climb's normal approximation, which shape the region while calls are few
	region *region

	noise
	unitsAt float64 // the height of top when the noise was measured
	basis   *basis
	logs    []bool // by slow parameter, whether the process sees its log
	hyper   gp.Hyper
	process *gp.Process
	trained int // the number of calls that it has learned from

	input, coefficients []float64 // scratch
}

func newEmulator(p *problem, top peak, rng *rand.Rand) *emulator {
	k := len(p.slow)
	e := &emulator{problem: p, top: top, unitsAt: math.Inf(-1), logs: make([]bool, k), hyper: gp.NewHyper(k), input: make([]float64, k)}
	const guidesPerInput = 3
	for range guidesPerInput * (k + 2) {
		e.guides = append(e.guides, e.variedAt(e.scatter(top, rng)))
	}
	e.region = newRegion(nil, e.guides)
	return e
}

// scatter draws from a normal approximation, but goes no farther than a step of a climb may.
func (p *problem) scatter(about peak, rng *rand.Rand) []float64 {
	z := make([]float64, len(about.axes))
	scales := p.scales(about.y)
	for a, axis := range about.axes {
		length := floats.Norm(floats.DivTo(make([]float64, len(axis)), axis, scales), 2)
		z[a] = rng.NormFloat64() * min(1, longestRadius/length)
	}
	return about.axes.along(about.y, z)
}

func (p *problem) variedAt(y []float64) []float64 { return pick(p.space.User(y), p.varied) }

// goodDepth is how far below the top a call may be, and still show where mass is. It is three standard
// deviations beyond the usual depth of a draw at a temperature of 2, and deep enough for the end of a walk.
func (e *emulator) goodDepth() float64 {
	k := float64(len(e.slow))
	const deviations = 3
	return k + deviations*math.Sqrt(2*k) + walkDepth
}

// near returns the calls that gave predictions and are within the training reach.
func (e *emulator) near(calls []call) (near []call) {
	for _, c := range calls {
		if c.predictions != nil && e.region.reach(c.varied) < trainingReach {
			near = append(near, c)
		}
	}
	return near
}

// enclose moves the top and the region to the good calls, until those no longer change.
func (e *emulator) enclose(calls []call) {
	for held := 0; ; {
		near := e.near(calls)
		var good [][]float64
		for _, c := range near {
			if c.value > e.top.value {
				e.top.point = c.point
			}
		}
		for _, c := range near {
			if c.value > e.top.value-e.goodDepth() {
				good = append(good, c.varied)
			}
		}
		if len(good) <= held {
			return
		}
		held = len(good)
		e.region = newRegion(good, e.guides)
	}
}

// fit learns from the calls so far.
func (e *emulator) fit(calls []call) error {
	e.enclose(calls)
	if e.top.value > e.unitsAt+staleRise {
		e.noise, e.unitsAt = e.measureNoise(e.top.point), e.top.value
	}
	training := slices.DeleteFunc(e.near(calls), e.absurd)
	if len(training) == 0 || e.failure != nil {
		return cmp.Or(e.failure, gp.ErrSingular)
	}
	training = training[max(0, len(training)-mostTraining):]
	var outputs *mat.Dense
	e.basis, outputs = newBasis(e.top.predictions, e.noise, training)
	e.coefficients = make([]float64, outputs.RawMatrix().Cols)

	few := vec.Thin(vec.Indices(len(training)), mostTuning)
	var fewOutputs [][]float64
	for _, i := range few {
		fewOutputs = append(fewOutputs, outputs.RawRowView(i))
	}
	// The tuning goes on from the last, and needs a pass for each doubling of the calls since.
	for tuned := max(e.trained, len(e.slow)+leastBatch); ; tuned *= 2 {
		e.tune(pick(training, few), rows(fewOutputs))
		if 2*tuned > len(few) {
			break
		}
	}
	e.trained = len(training)

	var err error
	e.process, err = gp.Fit(gp.Data{Inputs: e.inputsOf(training), Outputs: outputs}, e.hyper)
	return err
}

// absurd reports whether a call is so far from the data, as a program's placeholder is, that it would cost the process all its digits.
func (e *emulator) absurd(c call) bool {
	const farthest = 1e6 // noise units
	for i, v := range c.predictions {
		if math.Abs(v-e.top.predictions[i]) > farthest*e.units[i] {
			return true
		}
	}
	return false
}

// tune chooses the hyperparameters, and which positive parameters to take the log of, by marginal likelihood.
func (e *emulator) tune(calls []call, outputs *mat.Dense) {
	data := func() gp.Data { return gp.Data{Inputs: e.inputsOf(calls), Outputs: outputs} }
	e.hyper = gp.Tune(data(), e.hyper, tuningEvaluations)
	least := gp.Loss(data(), e.hyper)
	for s, j := range e.varied {
		if lo, _ := e.spec.Bounds[j].Ends(); lo < 0 {
			continue
		}
		e.logs[s] = !e.logs[s]
		if loss := gp.Loss(data(), e.hyper); loss < least {
			least = loss
		} else {
			e.logs[s] = !e.logs[s]
		}
	}
}

// standardise sets dst to the input of the process. A log has the same slope at the centre as its parameter.
// It is shifted the more, the nearer the mass is to zero, so that it stays finite there.
func (e *emulator) standardise(dst, varied []float64) {
	for s, v := range varied {
		centre, sd := e.region.centre[s], e.region.sds[s]
		gap := v - centre
		if e.logs[s] {
			shifted := centre + sd*sd/centre
			gap = shifted * math.Log1p(gap/shifted)
		}
		dst[s] = gap / sd
	}
}

func (e *emulator) inputsOf(calls []call) *mat.Dense {
	inputs := mat.NewDense(len(calls), len(e.slow), nil)
	for i, c := range calls {
		e.standardise(inputs.RawRowView(i), c.varied)
	}
	return inputs
}

// emulate sets dst to the emulated predictions.
func (e *emulator) emulate(dst, varied []float64) {
	e.standardise(e.input, varied)
	e.process.Mean(e.coefficients, e.input)
	e.basis.expand(dst, e.coefficients)
}

// at returns the emulated point at y, inside the region or not.
func (e *emulator) at(y []float64) point {
	predictions := make([]float64, e.user.Predictions)
	e.emulate(predictions, e.variedAt(y))
	return point{y, predictions, e.logDensity(y, predictions)}
}

// leastSure returns so many of the candidates, where the emulator has most to learn. It avoids those where
// the simulator is likely to fail.
func (e *emulator) leastSure(candidates [][]float64, count int, calls []call) [][]float64 {
	candidates = slices.DeleteFunc(slices.Clone(candidates), func(y []float64) bool { return e.likelyFails(y, calls) })
	if len(candidates) == 0 {
		return nil
	}
	inputs := mat.NewDense(len(candidates), len(e.slow), nil)
	for i, y := range candidates {
		e.standardise(inputs.RawRowView(i), e.variedAt(y))
	}
	return pick(candidates, e.process.LeastSure(inputs, count))
}

// likelyFails reports whether the call nearest to y failed.
func (e *emulator) likelyFails(y []float64, calls []call) bool {
	varied := e.variedAt(y)
	nearestFailure := math.Inf(1)
	for _, c := range calls {
		if c.predictions == nil {
			nearestFailure = min(nearestFailure, e.region.distance(varied, c.varied))
		}
	}
	return !slices.ContainsFunc(calls, func(c call) bool {
		return c.predictions != nil && e.region.distance(varied, c.varied) < nearestFailure
	})
}
