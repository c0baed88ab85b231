package targets

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// piece is a part of a mixture that can be drawn from exactly. Its density is normalised.
type piece struct {
	weight  float64
	logProb func(x []float64) float64
	draw    func(rng *rand.Rand) []float64
}

// sequential is the piece in which coordinate j is normal given those before it.
func sequential(weight float64, d int, given func(j int, x []float64) (mean, sd float64)) piece {
	return piece{weight, func(x []float64) (lp float64) {
		for j, v := range x {
			mean, sd := given(j, x)
			lp += logNormal(v, mean, sd)
		}
		return lp
	}, func(rng *rand.Rand) []float64 {
		x := make([]float64, d)
		for j := range x {
			mean, sd := given(j, x)
			x[j] = mean + sd*rng.NormFloat64()
		}
		return x
	}}
}

func ball(weight float64, d int, centre, sd float64) piece {
	return sequential(weight, d, func(int, []float64) (float64, float64) { return centre, sd })
}

const (
	// exactDraws is the number of draws behind a mixture's true quantiles.
	exactDraws = 40_000
	// wrapPeriod is the range of a wrapped coordinate.
	wrapPeriod = 10
)

// mixed returns the mixture of the pieces. Its true quantiles are from exact draws.
// The first wrapped coordinates are taken modulo wrapPeriod, and bounded by it.
func mixed(name string, start []float64, wrapped int, pieces ...piece) *Target {
	d := len(start)
	t := &Target{Name: name, Start: start, Bounds: make([]transform.Bound, d), Budget: shortBudget}
	copy(t.Bounds, slices.Repeat([]transform.Bound{transform.Range(0, wrapPeriod)}, wrapped))
	t.LogProb = func(x []float64) float64 {
		x = slices.Clone(x)
		lp := math.Inf(-1)
		for j := range wrapped {
			x[j] -= wrapPeriod * math.Round(x[j]/wrapPeriod)
		}
		for _, p := range pieces {
			lp = vec.LogAdd(lp, math.Log(p.weight)+p.logProb(x))
		}
		return lp
	}
	rng := rand.New(rand.NewPCG(1, 1))
	columns := make([][]float64, d)
	for _, p := range pieces {
		for range int(exactDraws * p.weight) {
			for j, v := range p.draw(rng) {
				if j < wrapped {
					v -= wrapPeriod * math.Floor(v/wrapPeriod)
				}
				columns[j] = append(columns[j], v)
			}
		}
	}
	for _, x := range columns {
		slices.Sort(x)
		var points [3]float64
		for i, level := range QuantileLevels {
			points[i] = x[int(level*float64(len(x)))]
		}
		t.Quantiles = append(t.Quantiles, points)
	}
	return t
}

// Hidden returns posteriors that hide enough of their mass to make an answer
// without it wrong.
func Hidden() []*Target {
	ridge := func(d int, centre float64) piece {
		return sequential(1, d, func(j int, x []float64) (float64, float64) {
			switch j {
			case 0:
				return centre, 0.7
			case 1:
				return 0.9 - x[0], 0.1
			}
			return 0, 1
		})
	}
	neck := sequential(0.12, 5, func(j int, x []float64) (float64, float64) {
		if j == 0 {
			return -4, 1.5
		}
		return 0, math.Exp(min(x[0], 3) / 2)
	})
	needle := sequential(0.15, 4, func(j int, x []float64) (float64, float64) {
		if j == 0 {
			return 0, 8
		}
		return x[0] / 2, 0.15
	})
	return []*Target{
		mixed("bent_arm", repeat(0, 3), 0, ball(0.9, 3, 0, 1), arm(0.1, 5, 0.1, 0.15).piece(3)),
		twoArms(),
		mixed("arm8", repeat(0, 8), 0, ball(0.9, 8, 0, 1), arm(0.1, 5, 0.05, 0.4).piece(8)),
		mixed("needle", repeat(0, 4), 0, ball(0.85, 4, 0, 1), needle),
		mixed("neck", repeat(0, 5), 0, ball(0.88, 5, 0, 1), neck),
		mixed("cut_corner", repeat(1, 4), 3, ball(1, 4, 0.4, 0.35)),
		mixed("cut_ridge", repeat(1, 5), 2, ridge(5, 0.6)),
		mixed("spike_on_slab", repeat(2, 3), 0, ball(0.7, 3, 0, 1), ball(0.3, 3, 0.5, 0.05)),
		mixed("slab_under_spike", repeat(0, 4), 0, ball(0.75, 4, 0, 0.1), ball(0.25, 4, 0, 3)),
		mixed("second_scale", repeat(0, 10), 0, ball(0.8, 10, 0, 1), ball(0.2, 10, 0, 4)),
	}
}
