package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Weights sets an importance sample of the target against the chains' draws.
// The excess at a point is the log of the factor by which the target exceeds the
// chains' reference there.
type Weights struct {
	Mass, Excess []float64 // of each sample; the masses sum to about 1
	DrawExcess   []float64
	Fresh        float64 // how many points the chains drew from the reference
}

const (
	// sitting is the share of the fresh points for which a chain would stay at a heavy point.
	sitting = 0.005
	// tolerated is the share of the mass that may be missed: under one standard error
	// of a 5% quantile, at a thousand effective draws.
	tolerated = 0.005
)

// Missed returns the share of the mass that the chains left out, and the sample
// that stands for the most of it. The index is -1 if they left out too little to
// matter, or if the weights have no power to tell.
//
// A chain stays at a point for about as many fresh points as the factor there.
// So where that is large, chains come seldom and by luck, and R-hat cannot tell
// that they have not. Their draws must hold as much of such places as the
// samples do.
func (w *Weights) Missed() (share float64, where int) {
	where = -1
	for bar, n := math.Log(max(sitting*w.Fresh, 8)), 0; n < 5; bar, n = bar+1.5, n+1 {
		var mass, drawn float64
		heaviest := -1
		for i, excess := range w.Excess {
			if excess > bar {
				if mass += w.Mass[i]; heaviest < 0 || w.Mass[i] > w.Mass[heaviest] {
					heaviest = i
				}
			}
		}
		for _, excess := range w.DrawExcess {
			if excess > bar {
				drawn += 1 / float64(len(w.DrawExcess))
			}
		}
		if mass-1.5*drawn > tolerated && mass-drawn > share {
			share, where = mass-drawn, heaviest
		}
	}
	return share / (1 + max(0, floats.Sum(w.Mass)-1)), where
}
