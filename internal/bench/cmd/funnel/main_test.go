package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
)

func TestATransitionIsCountedWhereItBegan(t *testing.T) {
	var r record
	r.add([]float64{0.1, 0}, []float64{3.1, 4}, true)
	r.add([]float64{0.1, 0}, []float64{0.1, 0}, false)
	r.add([]float64{reach + 1, 0}, []float64{0, 0}, true)
	assert.Equal(t, 2.0, floats.Sum(r.count[:]))
	assert.Equal(t, 1.0, r.accepted[bins/2])
	assert.InDelta(t, 25, r.jump[bins/2], 1e-12)
}

func TestFittedPower(t *testing.T) {
	assert.InDelta(t, -2, fittedPower([]float64{1, 0.5, 0.25}, []float64{3, 12, 48}), 1e-12)
}

func TestAnUnknownPartIsNamed(t *testing.T) {
	assert.ErrorContains(t, run("neck", shortFactor, t.TempDir()), `"neck"`)
}
