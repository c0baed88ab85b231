package nursemu

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// The test calls the simulator at randomTests of the draws, and at hardTests where an emulator is least sure,
	// chosen among testCandidates.
	randomTests, hardTests, testCandidates = 24, 6, 400
	// It passes if the log density's error has a root mean square below testError at the former, which moves no
	// mean by over a tenth of a standard deviation, and is below worstError at all.
	testError, worstError = 0.1, 1
	// An output's spread counts as at least this share of its size, so that a constant may be rounded to six digits.
	leastSpread = 1e-4
	// At most edgeShare of the draws may be beyond edgeReach of their region.
	edgeShare, edgeReach = 0.002, 0.9
	// The simulator may fail in at most this share of the mass.
	failingShare = 0.01
	// The walks may put at most missedShare of the mass beyond the draws, and the draws as much beyond a walk.
	missedShare = 0.01
	// Run may evaluate the emulator so often for each effective draw, and so much more often for each parameter.
	// That is many times what a density needs that can be emulated at all.
	evalsPerDraw, evalsPerDrawAndParameter = 100, 20
	// A rough sample gets effortStep times fewer, and one after a run that did not converge as many times more.
	effortStep = 5
	defaultESS = 1000
)

// owner returns the patch in whose region the slow parameters lie deepest, and their reach there.
func (f *fit) owner(varied []float64) (owner *patch, reach float64) {
	for _, p := range f.patches {
		if r := p.region.reach(varied); owner == nil || r < reach {
			owner, reach = p, r
		}
	}
	return owner, reach
}

// sample gives the emulated density to Run. A rough sample is short, since it will not be trusted anyway.
func (f *fit) sample(rough bool) (*nurs.Result, error) {
	predictions := make([]float64, f.user.Predictions)
	target := func(_ context.Context, x, outputs []float64) (float64, error) {
		varied := pick(x, f.varied)
		p, reach := f.owner(varied)
		if !(reach < 1) {
			return math.Inf(-1), nil
		}
		p.emulate(predictions, varied)
		copy(outputs, predictions)
		value := f.userDensity(x, predictions)
		return value, f.failure
	}

	opts := f.innerOptions()
	draws := max(defaultESS, opts.MinESS, float64(opts.Draws)*float64(f.spec.Chains)*float64(f.spec.Thin))
	evals := draws * float64(evalsPerDraw+evalsPerDrawAndParameter*len(f.x))
	if rough {
		evals /= effortStep
	} else if f.result != nil && !f.result.Converged() {
		evals *= effortStep
	}
	opts.MaxEvals = int64(min(evals, math.MaxInt64/2))

	// Run is told of every peak, and of any higher ground that a walk found, as if by an earlier fit.
	start := f.space.User(f.patches[0].bestPoint())
	opts.From = &nurs.Result{Names: f.spec.Names, Chains: []*mat.Dense{rows([][]float64{start})}}
	for _, p := range f.search.peaks {
		opts.From.Modes = append(opts.From.Modes, nurs.Mode{Point: f.space.User(p.y)})
	}
	for _, p := range f.patches {
		for _, w := range p.walks {
			if w.stations != nil && w.highest().marginal > w.stations[0].marginal+1 {
				opts.From.Modes = append(opts.From.Modes, nurs.Mode{Point: f.space.User(w.highest().y)})
			}
		}
	}
	return nurs.Run(f.ctx, nurs.SimulatorFunc(target), start, opts)
}

// bestPoint returns the top, unless that is so near a wall that the emulator puts it outside.
func (p *patch) bestPoint() []float64 {
	for _, y := range append([][]float64{p.top.y}, p.cloud...) {
		if p.region.reach(p.variedAt(y)) < 1 && vec.Finite(p.at(y).value) {
			return y
		}
	}
	return p.top.y
}

// innerOptions returns the caller's options, without those that are about the simulator.
func (f *fit) innerOptions() *nurs.Options {
	opts := *f.opts
	opts.Seed = vec.Hash(f.seed, []float64{float64(len(f.calls))}) | 1
	opts.Chains = f.spec.Chains
	opts.Starts, opts.OnDraw, opts.Progress, opts.Checkpoint = nil, nil, nil, ""
	opts.Workers, opts.SearchEvals, opts.MaxEvals = 0, 0, 0
	if opts.Draws == 0 {
		opts.MinESS = cmp.Or(opts.MinESS, defaultESS)
	}
	return &opts
}

// A trial is the test of one sample.
type trial struct {
	// rms and mean are of the log density's errors at the random draws, and worst is the largest of any.
	rms, mean, worst float64
	calls            int
	// falseHole is whether the emulated density is zero at a point that is as good as a draw.
	falseHole bool
	// onEdge and failing are the shares of the draws on the edge of their region, and where the simulator seems to fail.
	onEdge, failing float64
	// missed is the most mass that any walk puts beyond the draws, and missedAlong is its coordinate.
	missed      float64
	missedAlong int
	// overtaken is the greatest share of the draws beyond the end of any walk, and overtakenAlong is its coordinate.
	overtaken      float64
	overtakenAlong int
	// outputError is the largest error of any output that the density does not read, in its standard deviations.
	outputError float64
	worstOutput int
}

// passed reports whether more calls are needless. They cannot widen a region into where the simulator fails.
func (t *trial) passed() bool {
	accurate := t.rms < testError && t.worst < worstError && !t.falseHole
	return accurate && (t.onEdge < edgeShare || t.failing >= failingShare)
}

// test compares the emulators with the simulator at some of their draws, none of which they have seen.
func (f *fit) test(res *nurs.Result) (*trial, error) {
	var all [][]float64
	for _, chain := range res.Chains {
		for i := range chain.RawMatrix().Rows {
			all = append(all, f.space.FromUser(chain.RawRowView(i)))
		}
	}
	t := new(trial)
	f.examineTails(t, all)

	// A chain repeats a draw when it stays, and a point is worth only one call.
	draws := slices.Clone(vec.Thin(all, testCandidates))
	draws = slices.CompactFunc(draws, slices.Equal)
	f.rng.Shuffle(len(draws), func(i, j int) { draws[i], draws[j] = draws[j], draws[i] })
	random := min(randomTests, len(draws))
	ys := slices.Clone(draws[:random])
	for _, p := range f.patches {
		ys = append(ys, p.leastSure(f.drawsOf(p, draws[random:]), hardTests, f.calls)...)
	}
	tested := len(ys)
	actual, err := f.predict(append(ys, f.holes(draws)...)...)
	if err != nil {
		return nil, err
	}
	var errs []float64
	var simulated, emulated [][]float64 // the predictions at the random draws
	lowest := math.Inf(1)
	for i, a := range actual[:tested] {
		if a.predictions == nil {
			continue
		}
		p, _ := f.owner(f.variedAt(a.y))
		guess := p.at(a.y)
		e := a.value - guess.value
		t.calls++
		t.worst = max(t.worst, math.Abs(e))
		if i < random {
			errs, lowest = append(errs, e), min(lowest, a.value)
			simulated, emulated = append(simulated, a.predictions), append(emulated, guess.predictions)
		}
	}
	t.falseHole = slices.ContainsFunc(actual[tested:], func(a point) bool { return a.value > lowest })
	t.rms, t.mean = rootMeanSquare(errs), stat.Mean(errs, nil)
	t.failing = f.shareNearFailures(all)
	f.examineOutputs(t, simulated, emulated)
	return t, nil
}

// examineOutputs measures the error of each output that the density does not read, such as a forecast. The
// error in the log density says nothing of those.
func (f *fit) examineOutputs(t *trial, simulated, emulated [][]float64) {
	if len(simulated) < 2 {
		return
	}
	truths, guesses := rows(simulated), rows(emulated)
	for j := range f.opts.Outputs {
		isRead := func(p *patch) bool { return vec.Finite(p.units[j]) }
		if slices.ContainsFunc(f.patches, isRead) {
			continue
		}
		truth, errs := mat.Col(nil, j, truths), mat.Col(nil, j, guesses)
		floats.Sub(errs, truth)
		mean, sd := stat.MeanStdDev(truth, nil)
		spread := max(sd, leastSpread*math.Abs(mean), math.SmallestNonzeroFloat32)
		if e := rootMeanSquare(errs) / spread; e > t.outputError {
			t.outputError, t.worstOutput = e, j
		}
	}
}

// shareNearFailures returns the share of the draws at which the simulator is likely to fail.
func (f *fit) shareNearFailures(draws [][]float64) (share float64) {
	const enough = 4000 // They measure failingShare to about a fifth of itself.
	draws = vec.Thin(draws, enough)
	for _, y := range draws {
		if p, _ := f.owner(f.variedAt(y)); p.likelyFails(y, f.calls) {
			share += 1 / float64(len(draws))
		}
	}
	return share
}

// holes returns a few points beside the draws at which the emulated predictions, and not the parameters, rule
// the density out, as a rate does that is emulated below zero. No draw can show whether they are right to.
func (f *fit) holes(draws [][]float64) (holes [][]float64) {
	for _, y := range draws {
		step := f.rng.Float64() / math.Sqrt(float64(len(y)))
		y = slices.Clone(y)
		floats.AddScaled(y, step, draws[f.rng.IntN(len(draws))])
		floats.AddScaled(y, -step, draws[f.rng.IntN(len(draws))])
		p, reach := f.owner(f.variedAt(y))
		if len(holes) < hardTests && reach < 1 && !vec.Finite(p.at(y).value) && vec.Finite(f.logDensity(y, p.top.predictions)) {
			holes = append(holes, y)
		}
	}
	return holes
}

// sound reports whether the draws have all the mass of the emulated density, the simulator works there, and
// the outputs are accurate.
func (t *trial) sound() bool {
	return t.missed < missedShare && t.overtaken < missedShare && t.failing < failingShare && t.outputError < testError
}

// drawsOf returns the draws that a patch owns.
func (f *fit) drawsOf(p *patch, draws [][]float64) [][]float64 {
	return slices.DeleteFunc(slices.Clone(draws), func(y []float64) bool {
		owner, _ := f.owner(f.variedAt(y))
		return owner != p
	})
}

// examineTails looks for mass that a region cuts off, or that the walks found and the chains did not.
func (f *fit) examineTails(t *trial, draws [][]float64) {
	for _, y := range draws {
		if _, reach := f.owner(f.variedAt(y)); reach > edgeReach {
			t.onEdge += 1 / float64(len(draws))
		}
	}
	for _, p := range f.patches {
		own := f.drawsOf(p, draws)
		if len(own) == 0 {
			continue
		}
		share := float64(len(own)) / float64(len(draws))
		for i, w := range p.walks {
			values := make([]float64, len(own))
			for d, y := range own {
				values[d] = w.position(y)
			}
			if overtaken := share * w.overtaken(values); overtaken > t.overtaken {
				t.overtaken, t.overtakenAlong = overtaken, w.coordinate
			}
			opposite := p.walks[i^1] // Walks come in pairs.
			missed := share * missedMass(w, opposite, values)
			if missed > t.missed {
				t.missed, t.missedAlong = missed, w.coordinate
			}
		}
	}
}
