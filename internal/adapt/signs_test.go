package adapt

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

func TestEveryChainMustHaveBeenWhereOneWasStarted(t *testing.T) {
	slab, spike := oracle.Point{Y: []float64{1}}, oracle.Point{Y: []float64{0}, LogP: 100}
	l, s := &Learner{Space: transform.New(make([]transform.Bound, 1), nil)}, new(State)
	s.Signs.Started = []oracle.Point{slab, spike}
	assert.Empty(t, l.lostStart(s, [][]oracle.Point{{slab, spike}, {spike, slab}}))
	assert.NotEmpty(t, l.lostStart(s, [][]oracle.Point{{slab, slab}, {spike, slab}}))
}
