package adapt

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/vec"
)

// The arm has armShare of the mass. It is normal along the first axis, and bends.
const armShare, armMean, armSD, armBend, armWidth = 0.05, 6, 3, 0.1, 0.05

// withArm is a density whose integral is 2π.
func withArm(y []float64) float64 {
	standard := []float64{(y[0] - armMean) / armSD, (y[1] - armBend*y[0]*y[0]) / armWidth}
	return vec.LogAdd(math.Log(1-armShare)+normal(y), math.Log(armShare/(armSD*armWidth))+normal(standard))
}

// uncovered returns the share of the arm at which a chain would stay for over a hundred proposals.
func (m *miniature) uncovered() (share float64) {
	const draws, longStay = 1000, 100
	q, rng := m.state.Kernel.Proposal.Density(), rand.New(rand.NewPCG(5, 5))
	for range draws {
		along := armMean + armSD*rng.NormFloat64()
		y := []float64{along, armBend*along*along + armWidth*rng.NormFloat64()}
		if withArm(y)-q.LogProb(y) > math.Log(2*math.Pi*longStay) {
			share += 1.0 / draws
		}
	}
	return share
}

// Only in warm-up is there an audit ahead, so the same epochs under another fate show what it adds.
// In some runs no point has yet touched the arm, and only the closing audit can find it.
func TestTheAuditAheadCoversMostOfWhatAThinArmLacks(t *testing.T) {
	const seeds = 20
	lacked := map[Fate]float64{}
	for _, fate := range []Fate{WarmingUp, Holding} {
		for seed := range uint64(seeds) {
			m := begin(withArm, 0)
			m.rng = rand.New(rand.NewPCG(seed, 1))
			var review Review
			for epochs := 0; !review.Ready; epochs++ {
				require.Less(t, epochs, 15)
				m.state, review = m.Learn(m.oracle(ample), m.state, m.epoch(), fate, m.rng)
			}
			lacked[fate] += armShare * m.uncovered() / seeds
		}
	}
	assert.Greater(t, lacked[Holding], 2*lacked[WarmingUp])
}
