package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/bench/measure"
)

func TestAColumnCountsTheRunsThatDidNotEndWell(t *testing.T) {
	var c column
	assert.Equal(t, "-", c.text("%.2f"))
	c.add(measure.Verdict{Evals: 100, Converged: true}, 100)
	c.add(measure.Verdict{Evals: 25, Converged: true, Fault: "shifted"}, 100)
	c.add(measure.Verdict{Evals: 50}, 100)
	assert.Equal(t, "0.50 (1 converged and wrong) (1 with no verdict)", c.text("%.2f"))
}

func TestBadFlagsAreErrors(t *testing.T) {
	was := *suite
	t.Cleanup(func() { *suite = was })
	*suite = "none"
	assert.ErrorContains(t, run(t.Context(), new(strings.Builder)), "no suite")
}
