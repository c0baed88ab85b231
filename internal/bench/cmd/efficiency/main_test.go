package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

func TestACellCountsItsWrongSeeds(t *testing.T) {
	scores := []measure.Score{{ESS: 450, Evals: 1000}, {ESS: 2, Evals: 1000}, {ESS: 45.67, Evals: 1000}}
	text, median, least := cell(scores)
	assert.Equal(t, "45.7", text)
	assert.InDelta(t, 45.67, median, 1e-12)
	assert.Equal(t, 2.0, least)

	scores[0].MeanError = 1
	text, _, _ = cell(scores)
	assert.Equal(t, "45.7 (1 wrong)", text)
}

func TestDigits(t *testing.T) {
	for v, want := range map[float64]string{1234.4: "1234", 163.2: "163", 3.816: "3.82", 0.061: "0.06", 0: "0.00"} {
		assert.Equal(t, want, digits(v))
	}
}

func TestOnlyAMoveThatCanPassTwoPointsCountsAsAnOrbit(t *testing.T) {
	var shares moveShares
	shares.add([]nurs.Move{
		{Kind: nurs.MoveFresh, MaxDoublings: 1, Stats: []nurs.MoveStats{{Count: 30, Evals: 30}, {Count: 40, Evals: 40}}},
		{Kind: nurs.MoveLine, MaxDoublings: 3, Stats: []nurs.MoveStats{{Count: 2, Evals: 12}}},
		{Kind: nurs.MoveLine, MaxDoublings: 1, Stats: []nurs.MoveStats{{Count: 28, Evals: 18}}},
	})
	assert.Equal(t, []string{"2.0%", "12.0%", "18.0%", "70.0%"}, shares.cells())
}
