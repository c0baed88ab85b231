package targets

import (
	"math"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
)

// Blocks returns the problems with ordered parameters, shares, integers or a prior transform. It
// leaves out those on published data if NURS_FIELD is not set.
func Blocks() ([]*Target, error) {
	all := []*Target{orderedMeans(), emptyCells(), templates()}
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir != "" {
		all = append(all, db.hiddenMarkovBlocks(), db.eprv3().throughCube(), db.k224().throughCube())
	}
	return all, db.err
}

func shares(n int) []transform.Bound {
	return transform.NewBlock(transform.Simplex, n, transform.Range(0, 1))
}

// throughCube returns t with its priors stated as a prior transform, and no start.
func (t *Target) throughCube() *Target {
	t.Name += "_cube"
	t.Start = nil
	t.PriorTransform = func(x, u []float64) {
		for j, p := range t.Priors {
			x[j] = p.Quantile(u[j])
		}
	}
	return t
}

// orderedMeans is ten ordered means with one noisy measurement each, as in isotonic regression.
// Some of the measurements are out of order, so the order shapes the posterior.
func orderedMeans() *Target {
	const priorSD, noise = 5, 0.5
	data := []float64{-4.1, -2.7, -3.0, -0.9, 0.2, 0.1, 1.6, 3.3, 2.9, 5.2}
	n, prior := len(data), normal(0, priorSD)
	term := func(k int, v float64) float64 { return normal(data[k], noise).LogProb(v) }
	t := &Target{Name: "ordered10", Bounds: transform.NewBlock(transform.Ordered, n, transform.Bound{}), Priors: slices.Repeat([]Prior{prior}, n)}
	t.LogLik = func(x []float64) (lp float64) {
		for k, v := range x {
			lp += term(k, v)
		}
		return lp
	}

	// The truth comes from a forward and a backward pass over a grid.
	const points, reach = 4001, 10
	grid := floats.Span(make([]float64, points), -reach, reach)
	step := grid[1] - grid[0]
	masses := make([][]float64, n)
	for k := range masses {
		for _, v := range grid {
			masses[k] = append(masses[k], step*math.Exp(term(k, v)+prior.LogProb(v)))
		}
	}
	below := massesInOrder(masses)
	reverseAll(masses)
	above := massesInOrder(masses)
	reverseAll(masses)
	reverseAll(above)
	for k, marginal := range masses {
		floats.Mul(marginal, below[k])
		floats.Mul(marginal, above[k])
		t.Quantiles = append(t.Quantiles, gridQuantiles(grid, marginal))
	}
	logOrders, _ := math.Lgamma(float64(n + 1))
	logZ := math.Log(floats.Sum(masses[0])) + logOrders
	t.LogZ = &logZ
	return t
}

// massesInOrder returns, for each parameter and each point of a grid, the mass with which the
// earlier parameters are in order below it.
func massesInOrder(masses [][]float64) [][]float64 {
	all := [][]float64{repeat(1, len(masses[0]))}
	for k, mass := range masses[:len(masses)-1] {
		own := floats.MulTo(make([]float64, len(mass)), mass, all[k])
		next := floats.CumSum(make([]float64, len(mass)), own)
		floats.AddScaled(next, -0.5, own)
		all = append(all, next)
	}
	return all
}

func reverseAll(table [][]float64) {
	slices.Reverse(table)
	for _, row := range table {
		slices.Reverse(row)
	}
}

func gridQuantiles(grid, masses []float64) (points [3]float64) {
	sums := floats.CumSum(make([]float64, len(masses)), masses)
	for i, level := range QuantileLevels {
		at, _ := slices.BinarySearch(sums, level*sums[len(sums)-1])
		points[i] = grid[at]
	}
	return points
}

// emptyCells is multinomial counts in eleven cells, four of them empty, under a uniform prior.
func emptyCells() *Target {
	counts := []float64{31, 0, 7, 0, 2, 58, 1, 0, 13, 4, 0}
	n, total := float64(len(counts)), floats.Sum(counts)
	logGamma := func(v float64) float64 {
		g, _ := math.Lgamma(v)
		return g
	}
	logZ := logGamma(n) - logGamma(total+n)
	t := &Target{Name: "simplex11", Bounds: shares(len(counts)), Priors: make([]Prior, len(counts)), LogZ: &logZ}
	for _, c := range counts {
		logZ += logGamma(c + 1)
		marginal := distuv.Beta{Alpha: c + 1, Beta: total + n - c - 1}
		var points [3]float64
		for i, level := range QuantileLevels {
			points[i] = marginal.Quantile(level)
		}
		t.Quantiles = append(t.Quantiles, points)
	}
	t.LogLik = func(x []float64) (lp float64) {
		for k, c := range counts {
			lp += c * math.Log(x[k])
		}
		return lp
	}
	return t
}

// templates fits a signal as one of 200 templates, times an amplitude, on a sloping baseline.
// The templates are in no order, so an index says nothing of its neighbours. All are smooth, so
// several fit. The model is linear given the template, which gives the truth in closed form.
func templates() *Target {
	const count, length, harmonics, priorSD, amplitude, source = 200, 40, 4, 3, 1.2, 137
	rng := rand.New(rand.NewPCG(1, 1))
	times := floats.Span(make([]float64, length), -1, 1)
	bank := make([][]float64, count)
	for k := range bank {
		bank[k] = make([]float64, length)
		for h := range harmonics {
			size, phase := rng.NormFloat64()/math.Sqrt(harmonics/2), 2*math.Pi*rng.Float64()
			for i, time := range times {
				bank[k][i] += size * math.Sin(math.Pi*float64(h+1)*time+phase)
			}
		}
	}
	data := make([]float64, length)
	for i, time := range times {
		data[i] = amplitude*bank[source][i] + 1 - time/2 + rng.NormFloat64()
	}

	prior := normal(0, priorSD)
	t := &Target{Name: "templates200", Priors: []Prior{nil, prior, prior, prior}}
	t.Bounds = []transform.Bound{{Kind: transform.Integer, Hi: count - 1}, {}, {}, {}}
	t.LogLik = func(x []float64) (lp float64) {
		for i, v := range bank[int(x[0])] {
			lp += gauss(data[i], x[1]*v+x[2]+x[3]*times[i], 1)
		}
		return lp
	}
	var fits []linearFit
	for _, template := range bank {
		fits = append(fits, fitLinear([][]float64{template, repeat(1, length), times}, data, priorSD))
	}
	return t.withChoiceAmong(fits)
}

// hiddenMarkovBlocks is hiddenMarkov as a user would write it, with four simplexes and ordered means.
func (db *database) hiddenMarkovBlocks() *Target {
	const simplexes = 1 + hmmStates
	const means, sds = simplexes * hmmStates, (simplexes + 1) * hmmStates
	sticks := db.hiddenMarkov()
	var data struct{ Y []float64 }
	read(db, sticks.Name, "data.json", &data)
	last := len(sticks.Start) - 2*hmmStates
	t := &Target{Name: "hmm_blocks", Quantiles: sticks.Quantiles}
	for k := range simplexes {
		start := simplex(sticks.Start[2*k], sticks.Start[2*k+1])
		t.Start = append(t.Start, start[:]...)
		t.Bounds = append(t.Bounds, shares(hmmStates)...)
	}
	t.Start = append(t.Start, sticks.Start[last:]...)
	t.Bounds = slices.Concat(t.Bounds, transform.NewBlock(transform.Ordered, hmmStates, sticks.Bounds[last]), sticks.Bounds[last+hmmStates:])
	t.LogProb = func(x []float64) float64 {
		m := hmm{initial: byState(x), means: byState(x[means:]), sds: byState(x[sds:])}
		for k := range m.transitions {
			m.transitions[k] = byState(x[(k+1)*hmmStates:])
		}
		return m.logLik(data.Y)
	}
	t.Report = func(x []float64) (reported []float64) { // The truth is of the sticks.
		for share := range slices.Chunk(x[:means], hmmStates) {
			reported = append(reported, share[0], share[1]/(share[1]+share[2]))
		}
		return append(reported, x[means:]...)
	}
	return t
}
