package targets

import (
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// Published returns four problems that other samplers' authors have published:
// hmm_gaussian, which has a start, and three that have only priors. It reads the
// directory that NURS_FIELD names.
func Published() ([]*Target, error) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		return nil, ErrNoField
	}
	all := []*Target{db.hiddenMarkov(), db.twins(), db.thinShells(), db.rosenbrockChain()}
	return all, db.err
}

// quantity is one entry of a problem's truth.json.
type quantity struct{ Mean, SD, Q05, Q50, Q95 float64 }

// published returns a problem with the true quantiles of the named parameters and,
// if it is known, the evidence. It also returns everything else in the truth.
func (db *database) published(folder string, names []string) (*Target, map[string]quantity) {
	var truth map[string]quantity
	read(db, folder, "truth.json", &truth)
	t := &Target{Name: folder, Budget: longBudget}
	for _, name := range names {
		q, ok := truth[name]
		if !ok && db.err == nil {
			db.err = fmt.Errorf("the data of %s: no truth for %s", folder, name)
		}
		t.Quantiles = append(t.Quantiles, [3]float64{q.Q05, q.Q50, q.Q95})
	}
	logZ, ok := truth["logZ"]
	if ok {
		t.LogZ = &logZ.Mean
	}
	return t, truth
}

// withMirroredModes gives t two equal modes, one on each side of x[0] = 0.
func (t *Target) withMirroredModes() *Target {
	t.ModeWeights = []float64{0.5, 0.5}
	t.ModeOf = func(x []float64) int { return side(x[0] > 0) }
	return t
}

// twins is two round modes in 50 dimensions, from PolyChord's examples.
func (db *database) twins() *Target {
	const d, offset, sd = 50, 0.5, 0.1
	t, _ := db.published("ns_twins50", indexed("x", d))
	logPeak := d*logNormal(0, 0, sd) - math.Ln2
	t.LogLik = func(x []float64) float64 {
		right := gauss(x[0], offset, sd) + gauss(x[1], offset, sd)
		left := gauss(x[0], -offset, sd) + gauss(x[1], -offset, sd)
		return logPeak + vec.LogAdd(left, right) - floats.Dot(x[2:], x[2:])/(2*sd*sd)
	}
	return t.withMirroredModes().WithPriors(slices.Repeat([]Prior{uniform(-1, 1)}, d)...)
}

// thinShells is two spherical shells in 30 dimensions, from PolyChord's examples.
func (db *database) thinShells() *Target {
	const d = 30
	t, _ := db.published("ns_shells30", indexed("x", d))
	t.LogLik = twoShells
	priors := slices.Repeat([]Prior{uniform(-2.5, 2.5)}, d)
	priors[0] = uniform(-6, 6)
	return t.withMirroredModes().WithPriors(priors...)
}

// rosenbrockChain is the ten-dimensional Rosenbrock density of the nautilus paper.
// A thin arm of it reaches to negative x[0].
func (db *database) rosenbrockChain() *Target {
	const d = 10
	t, truth := db.published("ns_rosenbrock10", indexed("x", d))
	t.Tail = &Tail{Holds: func(x []float64) bool { return x[0] < 0 }, Prob: truth["left"].Mean}
	t.LogLik = func(x []float64) (lp float64) {
		for j, v := range x[:d-1] {
			gap := x[j+1] - v*v
			lp -= 100*gap*gap + (1-v)*(1-v)
		}
		return lp
	}
	return t.WithPriors(slices.Repeat([]Prior{uniform(-5, 5)}, d)...)
}
