package nursemu

import (
	"errors"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// A round makes leastBatch calls, or two more than there are slow parameters. While its errors are large, it
	// makes one for every batchDivisor so far.
	leastBatch, batchDivisor = 6, 6
	// One call in randomEvery is at a random point of the cloud, and the rest are where the emulator is least sure.
	randomEvery = 3
	// An emulator is ready for the walks once a round's errors are this small. They overstate those at the draws,
	// since they are mostly at the hardest points, and are then learned from.
	readyError = 0.2
	// The end of a walk may be off by this much in the log density.
	walkError = 1
	// Learning has stalled once the calls have grown by a factor of patience, and by leastPatience, without the error halving.
	patience, leastPatience = 3, 300
)

var errStalled = errors.New("more calls no longer help")

// A patch is an emulator, with how far its learning has got.
type patch struct {
	*emulator
	cloud cloud
	walks []*walk

	roundError float64 // of the last round
	// lowError is the last error that was half the one before, and lowAt the number of calls then.
	lowError float64
	lowAt    int
}

// addPatch starts an emulator about a peak.
func (f *fit) addPatch(top peak) *patch {
	e := newEmulator(f.problem, top, f.rng)
	p := &patch{emulator: e, cloud: newCloud(e, f.rng), roundError: math.Inf(1), lowError: math.Inf(1), lowAt: f.asked}
	f.patches = append(f.patches, p)
	return p
}

// learn calls the simulator until the emulator is accurate on its cloud, and all its walks are confirmed.
func (f *fit) learn(p *patch) error {
	if err := p.fit(f.calls); err != nil {
		return err
	}
	if p.walks == nil && len(p.near(f.calls[:f.inheritedCalls])) > randomTests {
		p.roundError = 0 // An earlier fit has covered this peak, so the walks and the test may be enough.
	}
	p.walks = p.newWalks()
	walkedFrom := p.top.value
	inaccurate := func(w *walk) bool { return !(w.mismatch < walkError) }
	for len(p.unconfirmed()) > 0 {
		if p.top.value > f.search.highest+negligibleMass {
			return errMorePeaks
		}
		if p.stalled(f.asked) {
			return errStalled
		}
		// A round is needless if the last walks were accurate, and only ran out of the region.
		if p.roundError > readyError || slices.ContainsFunc(p.walks, inaccurate) {
			if err := f.round(p); err != nil {
				return err
			}
		}
		if p.roundError > readyError {
			continue
		}
		if err := f.confirmWalks(p); err != nil {
			return err
		}
		if p.top.value > walkedFrom+staleRise {
			p.walks, walkedFrom, p.lowAt = p.newWalks(), p.top.value, f.asked
		}
	}
	return nil
}

func (p *patch) stalled(calls int) bool {
	if p.roundError < p.lowError/2 && p.lowError > readyError {
		p.lowError, p.lowAt = p.roundError, calls
	}
	return calls > patience*p.lowAt+leastPatience
}

// round makes one batch of calls in the cloud, measures the emulator's error there, and learns from them.
func (f *fit) round(p *patch) error {
	f.phase = "learning"
	p.cloud.move(p.emulator, f.rng)
	size := max(leastBatch, len(f.slow)+2)
	if p.roundError > readyError/2 {
		size = max(size, min(cloudSize/2, p.trained/batchDivisor))
	}
	random := size / randomEvery
	f.rng.Shuffle(len(p.cloud), func(i, j int) { p.cloud[i], p.cloud[j] = p.cloud[j], p.cloud[i] })
	ys := slices.Concat(p.cloud[:random], p.leastSure(p.cloud[random:], size-random, f.calls))
	actual, err := f.predict(ys...)
	if err != nil {
		return err
	}
	var errs []float64
	for _, a := range actual {
		if a.predictions != nil {
			errs = append(errs, p.discountedError(a))
		}
	}
	p.roundError = rootMeanSquare(errs)
	return p.fit(f.calls)
}

// discountedError returns the error in the log density at a new call. It counts for less below the depth of
// the usual draw, since there is little mass there.
func (p *patch) discountedError(actual point) float64 {
	emulated := p.at(actual.y)
	d := float64(len(actual.y))
	excessDepth := p.top.value - max(emulated.value, actual.value) - d/2
	return (actual.value - emulated.value) / (1 + max(0, excessDepth)/math.Sqrt(2*d))
}

// rootMeanSquare is +Inf unless there are errors and all are finite.
func rootMeanSquare(errs []float64) float64 {
	if len(errs) == 0 || !vec.Finite(errs...) {
		return math.Inf(1)
	}
	sum := 0.0
	for _, e := range errs {
		sum += e * e
	}
	return math.Sqrt(sum / float64(len(errs)))
}

// unconfirmed returns the walks that have yet to be confirmed.
func (p *patch) unconfirmed() []*walk {
	return slices.DeleteFunc(slices.Clone(p.walks), (*walk).confirmed)
}

// confirmWalks takes the unconfirmed walks, and calls the simulator at the end of each. If an end is wrong or
// still high, the call there extends the emulator for the next try.
func (f *fit) confirmWalks(p *patch) error {
	f.phase = "walking"
	// The oblique pair is chosen only now, since that takes an accurate emulator.
	if len(f.slow) > 1 && len(p.walks) == 2*len(f.slow) {
		p.walks = append(p.walks, bothWays(p.obliqueWalk(f.rng))...)
	}
	walks := p.unconfirmed()
	p.take(walks)
	for _, w := range walks {
		w.mismatch = math.Inf(1)
	}
	// Where the simulator fails there is no mass, so such a walk is closed at the last station where it works.
	for back, untested := 1, walks; len(untested) > 0; back++ {
		var ends []point
		var ys [][]float64
		for _, w := range untested {
			end := w.stations[len(w.stations)-back]
			ends, ys = append(ends, end.point), append(ys, end.y)
		}
		actual, err := f.predict(ys...)
		if err != nil {
			return err
		}
		var failed []*walk
		for i, w := range untested {
			if actual[i].predictions != nil {
				w.mismatch = p.mismatch(ends[i], actual[i])
			} else if back < len(w.stations) {
				w.closed = true
				failed = append(failed, w)
			}
		}
		untested = failed
	}
	p.cloud.seed(p.emulator, walks, f.rng)
	return p.fit(f.calls)
}
