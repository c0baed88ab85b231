package targets

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEachTailHoldsTwoToFourPercent(t *testing.T) {
	for _, target := range Tails() {
		assert.InDelta(t, 0.03, target.Tail.Prob, 0.01, target.Name)
		assert.False(t, target.Tail.Holds(target.Start), target.Name)
	}
}
