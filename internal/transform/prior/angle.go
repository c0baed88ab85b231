package prior

import (
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// angleProbes is how many quantiles of an angle's law are looked at. Mass on another turn
	// shows from a thousandth or so.
	angleProbes = 500
	// A direction is dropped if the law makes it more than droppedFactor times as likely on another
	// turn as the truncated law does. A vague law, or one that is centred in the range, drops none.
	droppedFactor = 2
	percent       = 100
)

// NewAngle returns the law within a periodic range. It refuses one that was meant for another
// turn of the circle. Its errors complete a sentence about the prior.
func NewAngle(law Law, b transform.Bound) (*Cut, error) {
	c, err := New(law, b.Lo, b.Hi)
	if err != nil {
		return nil, err
	}
	dropped := 0.0
	panicked := eval.Protect(func() {
		for i := range angleProbes {
			x := quantile(law, (float64(i)+0.5)/angleProbes)
			direction, _ := b.ToUser(x)
			if !b.Holds(x) && c.logProb(x)-c.logScale > c.LogProb(direction)+math.Log(droppedFactor) {
				dropped += 1.0 / angleProbes
			}
		}
	})
	if panicked != nil {
		return nil, fmt.Errorf("fails: %w", panicked)
	}
	if dropped > 0 {
		centre, half := quantile(law, 0.5), (b.Hi-b.Lo)/2
		return nil, fmt.Errorf("has about %.2g%% of its mass on another turn than %v, which would be dropped and not wrapped; "+
			"centre the range on the prior, from %.6g to %.6g", percent*dropped, b, centre-half, centre+half)
	}
	return c, nil
}
