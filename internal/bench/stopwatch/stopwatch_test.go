package stopwatch

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestBurningKeepsTheValue(t *testing.T) {
	first := func(x []float64) float64 { return x[0] }
	assert.Equal(t, 3.0, Burning(first, 10*time.Microsecond)([]float64{3}))
}
