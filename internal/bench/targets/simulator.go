package targets

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Simulator is a log density in the two parts that nursemu takes.
type Simulator struct {
	Predictions int
	Fast        []int
	Predict     func(x, predictions []float64)
	LogDensity  func(x, predictions []float64) float64
}

// split sets t's Simulator, and returns its two parts as one function.
func (t *Target) split(n int, fast []int, predict func(x, predictions []float64), logDensity func(x, predictions []float64) float64) func([]float64) float64 {
	t.Simulator = &Simulator{n, fast, predict, logDensity}
	return func(x []float64) float64 {
		predictions := make([]float64, n)
		predict(x, predictions)
		return logDensity(x, predictions)
	}
}

// Coarsened returns t with a Simulator whose predictions have erratic relative errors of up to tolerance, and are
// then rounded to so many digits, unless that is 0.
func (t *Target) Coarsened(digits int, tolerance float64) *Target {
	coarse, simulator := *t, *t.Simulator
	coarse.Simulator = &simulator
	simulator.Predict = func(x, predictions []float64) {
		t.Simulator.Predict(x, predictions)
		rng := rand.New(rand.NewPCG(vec.Hash(0, predictions), 0))
		for i, v := range predictions {
			text := strconv.FormatFloat(v*(1+drawUniform(rng, -tolerance, tolerance)), 'e', digits-1, 64)
			predictions[i], _ = strconv.ParseFloat(text, 64)
		}
	}
	return &coarse
}

// calibration is a generated simulator whose posterior can be drawn from exactly.
//
// The slow parameters, or their logs, are scaled, rotated and then bent into as many hidden quantities. That map is
// one to one and keeps volume. Each hidden quantity drives a few readings of its own, nonlinearly. So given
// the scale of the noise, which is the last parameter, the hidden quantities are independent.
type calibration struct {
	logged          []bool
	centres, scales []float64
	rotation        *mat.Dense
	bends           []bend
	gains           []float64   // by hidden quantity
	rates, readings [][]float64 // by hidden quantity and reading
	noise           interface{ LogProb(float64) float64 }
}

// A bend adds a parabola or a wave in an earlier coordinate to a later one.
type bend struct {
	from, to int
	size     float64
	wave     bool
}

func (b bend) shift(v []float64) float64 {
	if b.wave {
		return 2 * b.size * math.Sin(v[b.from])
	}
	return b.size * v[b.from] * v[b.from]
}

const (
	readingsEach = 5
	// The hidden quantities are within ±hiddenReach, far beyond their mass, and the noise's scale within a factor of noiseReach of 1.
	hiddenReach, noiseReach = 12, 3
	calibrationStream       = 100
)

// CalibrationSize returns the number of slow parameters of a seed's Calibration. Seeds take them in turn.
func CalibrationSize(seed uint64) int {
	const least, most = 2, 20
	return least + int(seed%(most-least+1))
}

// Calibration is a family of simulators with 2 to 20 slow parameters, one to four bends, up to two bounds that cut
// into the mass, and Student-t, Laplace, logistic or normal noise of unknown scale.
func Calibration(seed uint64) *Target {
	rng := rand.New(rand.NewPCG(seed, calibrationStream))
	k := CalibrationSize(seed)
	c := drawCalibration(rng, k)
	t := &Target{Name: "calibration", Bounds: make([]transform.Bound, k+1), TruthDraws: 20_000}
	t.Bounds[k] = transform.Range(1.0/noiseReach, noiseReach)
	for j := range k {
		if c.logged[j] {
			t.Bounds[j] = positive
		}
	}
	draw := c.sampler(rng)
	for range rng.IntN(3) {
		j := rng.IntN(k)
		lo, _ := t.Bounds[j].Ends()
		t.Bounds[j] = transform.Range(lo, max(draw()[j], draw()[j], draw()[j]))
	}
	columns := make([][]float64, k+1)
	for len(columns[0]) < int(t.TruthDraws) {
		x := draw()
		if transform.Outside(t.Bounds, x) >= 0 {
			continue
		}
		for j, v := range x {
			columns[j] = append(columns[j], v)
		}
	}
	for _, column := range columns {
		slices.Sort(column)
		var points [3]float64
		for i, level := range QuantileLevels {
			points[i] = stat.Quantile(level, stat.Empirical, column, nil)
		}
		t.Quantiles = append(t.Quantiles, points)
		t.Start = append(t.Start, column[rng.IntN(len(column))]) // Together they are far off the ridges.
	}
	t.LogProb = t.split(k*readingsEach, []int{k}, c.predict, c.logDensity)
	return t
}

func drawCalibration(rng *rand.Rand, k int) *calibration {
	c := &calibration{rotation: new(mat.Dense)}
	noises := []interface {
		LogProb(float64) float64
		Quantile(float64) float64
	}{distuv.StudentsT{Sigma: 1, Nu: 4}, distuv.Laplace{Scale: 1}, distuv.Logistic{S: 1}, distuv.UnitNormal}
	noise := noises[rng.IntN(len(noises))]
	c.noise = noise
	square := mat.NewDense(k, k, nil)
	square.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, square)
	var qr mat.QR
	qr.Factorize(square)
	qr.QTo(c.rotation)
	for range k {
		logged := rng.IntN(3) == 0
		scale := math.Pow(10, drawUniform(rng, -2, 2))
		centre := scale * drawUniform(rng, -10, 10)
		if logged {
			centre, scale = drawUniform(rng, -5, 5), drawUniform(rng, 0.05, 0.5)
		}
		c.logged, c.centres, c.scales = append(c.logged, logged), append(c.centres, centre), append(c.scales, scale)

		c.gains = append(c.gains, math.Pow(10, drawUniform(rng, 0, 1.3)))
		var rates, readings []float64
		for r := range readingsEach {
			rates = append(rates, math.Copysign(drawUniform(rng, 0.02, 0.3), float64(r%2)-0.5))
			readings = append(readings, noise.Quantile(rng.Float64()))
		}
		c.rates, c.readings = append(c.rates, rates), append(c.readings, readings)
	}
	for range 1 + rng.IntN(4) {
		to := 1 + rng.IntN(k-1)
		c.bends = append(c.bends, bend{rng.IntN(to), to, drawUniform(rng, -0.5, 0.5), rng.IntN(2) == 0})
	}
	return c
}

// reading is the prediction of reading r of hidden quantity j, when that is z.
func (c *calibration) reading(j, r int, z float64) float64 {
	return c.gains[j] * math.Expm1(c.rates[j][r]*z) / c.rates[j][r]
}

func (c *calibration) predict(x, predictions []float64) {
	w := slices.Clone(x[:len(c.scales)])
	for j := range w {
		if c.logged[j] {
			w[j] = math.Log(w[j])
		}
		w[j] = (w[j] - c.centres[j]) / c.scales[j]
	}
	var hidden mat.VecDense
	hidden.MulVec(c.rotation, mat.NewVecDense(len(w), w))
	z := hidden.RawVector().Data
	for _, b := range c.bends {
		z[b.to] += b.shift(z)
	}
	for i := range predictions {
		predictions[i] = c.reading(i/readingsEach, i%readingsEach, z[i/readingsEach])
	}
}

// parameters is the inverse of the map to the hidden quantities z, which it overwrites.
func (c *calibration) parameters(z []float64) []float64 {
	for _, b := range slices.Backward(c.bends) {
		z[b.to] -= b.shift(z)
	}
	var w mat.VecDense
	w.MulVec(c.rotation.T(), mat.NewVecDense(len(z), z))
	x := w.RawVector().Data
	for j := range x {
		x[j] = c.centres[j] + c.scales[j]*x[j]
		if c.logged[j] {
			x[j] = math.Exp(x[j])
		}
	}
	return x
}

// logDensity has priors that are flat in the hidden quantities, and in the log of the noise's scale.
func (c *calibration) logDensity(x, predictions []float64) float64 {
	sigma := x[len(c.scales)]
	lp := -float64(1+len(predictions)) * math.Log(sigma)
	for j, logged := range c.logged {
		if logged {
			lp -= math.Log(x[j])
		}
	}
	for i, p := range predictions {
		lp += c.noise.LogProb((c.readings[i/readingsEach][i%readingsEach] - p) / sigma)
	}
	return lp
}

// sampler returns a source of draws from the posterior without its cuts, by fine grids.
func (c *calibration) sampler(rng *rand.Rand) func() []float64 {
	const scaleCells, hiddenCells = 60, 400
	logScale := func(cell float64) float64 { return math.Log(noiseReach) * (2*cell/scaleCells - 1) }
	// The cells of a hidden quantity are finest near zero, where its mass is.
	const stretch = 5
	hidden := func(cell float64) float64 {
		return hiddenReach * math.Sinh(stretch*(2*cell/hiddenCells-1)) / math.Sinh(stretch)
	}
	logWeights := make([]float64, scaleCells)
	conditionals := make([][]distuv.Categorical, scaleCells)
	for s := range scaleCells {
		sigma := math.Exp(logScale(float64(s) + 0.5))
		for j := range c.scales {
			weights := make([]float64, hiddenCells)
			for h := range weights {
				cell, lp := float64(h), 0.0
				for r, y := range c.readings[j] {
					lp += c.noise.LogProb((y - c.reading(j, r, hidden(cell+0.5))) / sigma)
				}
				weights[h] = math.Exp(lp) * (hidden(cell+1) - hidden(cell))
			}
			logWeights[s] += math.Log(floats.Sum(weights)) - readingsEach*math.Log(sigma)
			conditionals[s] = append(conditionals[s], distuv.NewCategorical(weights, rng))
		}
	}
	weights := make([]float64, scaleCells)
	for s, lw := range logWeights {
		weights[s] = math.Exp(lw - floats.Max(logWeights))
	}
	scale := distuv.NewCategorical(weights, rng)
	return func() []float64 {
		s := scale.Rand()
		var z []float64
		for _, conditional := range conditionals[int(s)] {
			z = append(z, hidden(conditional.Rand()+rng.Float64()))
		}
		return append(c.parameters(z), math.Exp(logScale(s+rng.Float64())))
	}
}
