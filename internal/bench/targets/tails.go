package targets

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Tails returns posteriors with a round bulk from which thin arms or necks run out
// along x[0]. Each has a Tail that holds 2 to 4% of the mass.
func Tails() []*Target {
	inf := math.Inf(1)
	wave := limb{0.12, 4, 2.5, func(j int, along float64) (mean, sd float64) {
		if j == 1 {
			return 1.5 * math.Sin(along/2), 0.1
		}
		return 0.3 * along, 0.1
	}}
	neck := limb{0.15, -3, 2, func(_ int, along float64) (mean, sd float64) {
		return 0.2 * along, math.Exp(min(along, 0) / 2)
	}}
	spur := limb{0.1, 4, 2.5, func(j int, along float64) (mean, sd float64) {
		return along * (float64(j%2) - 0.5), 0.25
	}}
	return []*Target{
		twoArms(),
		limbed("wavy_arm", 3, -inf, 6, wave),
		limbed("slanted_neck", 4, -4.7, inf, neck),
		limbed("spur", 6, -inf, 5.3, spur),
	}
}

func twoArms() *Target {
	return limbed("two_arms", 2, -9, 9, arm(0.08, 6, 0.05, 0.05), arm(0.08, -6, -0.1, 0.05))
}

// limb is a part of a mixture in which x[0] is normal, and every other coordinate
// is normal given x[0].
type limb struct {
	weight   float64
	mean, sd float64 // of x[0]
	across   func(j int, along float64) (mean, sd float64)
}

// arm is a thin limb that runs out from the origin, bending.
func arm(weight, reach, bend, width float64) limb {
	return limb{weight, reach, math.Abs(reach) / 2, func(j int, along float64) (mean, sd float64) {
		return bend * along * along / float64(j), width
	}}
}

func (l limb) piece(d int) piece {
	return sequential(l.weight, d, func(j int, x []float64) (mean, sd float64) {
		if j == 0 {
			return l.mean, l.sd
		}
		return l.across(j, x[0])
	})
}

// limbed returns a standard normal bulk with limbs. Its tail is where x[0] is below
// lo or above hi.
func limbed(name string, d int, lo, hi float64, limbs ...limb) *Target {
	bulk := limb{1, 0, 1, func(int, float64) (mean, sd float64) { return 0, 1 }}
	for _, l := range limbs {
		bulk.weight -= l.weight
	}
	tail := &Tail{Holds: func(x []float64) bool { return x[0] < lo || x[0] > hi }}
	var pieces []piece
	for _, l := range append([]limb{bulk}, limbs...) {
		along := distuv.Normal{Mu: l.mean, Sigma: l.sd}
		tail.Prob += l.weight * (along.CDF(lo) + along.Survival(hi))
		pieces = append(pieces, l.piece(d))
	}
	t := mixed(name, repeat(0, d), 0, pieces...)
	t.Tail = tail
	return t
}
