package transport

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/regime"
)

// funnel returns the map and graph of a centred hierarchy with the given number of groups.
// Coordinate 0 is the groups' log scale, and has standard deviation sd.
func funnel(groups int, sd float64) (*Curved, regime.Graph) {
	straight := Shape{Unit: 1, Left: 1, Right: 1}
	c := &Curved{Rows: []Row{{Scale: sd, Shape: straight}}}
	graph := regime.Graph{nil}
	for j := 1; j <= groups; j++ {
		spread := []Term{{Kind: Plain, Coef: sd}}
		c.Rows = append(c.Rows, Row{Coord: j, Scale: 1, Spread: spread, Shape: straight})
		graph[0] = append(graph[0], j)
		graph = append(graph, []int{0})
	}
	return c, graph
}

// withoutTerms returns a fit to draws that leaves every nonlinear term for Refine to find.
func withoutTerms(t *testing.T, draws [][]float64) *Curved {
	s := Defaults()
	s.MaxTerms = 0
	c := s.FitCurved(draws, float64(len(draws)), nil, false)
	require.NotNil(t, c)
	return c
}

func TestRefineAddsTheTermsThatAMapLacks(t *testing.T) {
	truth, _ := funnel(2, 0.5)
	draws, logp := sample(rand.New(rand.NewPCG(6, 6)), truth, 3, 500)
	start := withoutTerms(t, draws)
	hasTerms := func(r Row) bool { return len(r.Mean)+len(r.Spread) > 0 }

	s := Defaults()
	assert.True(t, slices.ContainsFunc(s.Refine(start, draws, logp, 30, 1e7).Rows, hasTerms))
	s.ExtendRounds = 0
	assert.False(t, slices.ContainsFunc(s.Refine(start, draws, logp, 30, 1e7).Rows, hasTerms))
}

// TestAFitMayBeStoppedAtAnyPoll makes Stop true at one poll only, so a fit must remember it.
func TestAFitMayBeStoppedAtAnyPoll(t *testing.T) {
	const n, groups, mostTrials = 400, 34, 150
	rng := rand.New(rand.NewPCG(7, 7))
	small, _ := funnel(2, 1)
	draws, logp := sample(rng, small, 3, n)
	start := withoutTerms(t, draws)
	linear := Diagonal(make([]float64, 3), []float64{1, 1, 1})
	large, graph := funnel(groups, 1)
	manyGroups, _ := sample(rng, large, 1+groups, n)

	// Each of these reports whether it got a new map.
	fits := map[string]func(Settings) bool{
		"linear":    func(s Settings) bool { return s.RefitLinear(linear, draws, n) != linear },
		"curved":    func(s Settings) bool { return s.FitCurved(draws, n, nil, false) != nil },
		"hierarchy": func(s Settings) bool { return s.FitCurved(manyGroups, n, graph, false) != nil },
		"refine":    func(s Settings) bool { return s.Refine(start, draws, logp, 30, 1e7) != nil },
	}
	for name, fit := range fits {
		polls, stopAt := 0, math.MaxInt
		s := Defaults()
		s.Stop = func() bool {
			polls++
			return polls == stopAt
		}
		require.True(t, fit(s), name)
		total := polls
		require.Positive(t, total, name)
		for stopAt = 1; stopAt <= total; stopAt += 1 + total/mostTrials {
			polls = 0
			require.False(t, fit(s), "%s, stopped at poll %d", name, stopAt)
		}
	}
}

// TestStoredFieldsKeepTheirNames guards checkpoints. Gob matches fields by name, and
// silently drops one that has been renamed.
func TestStoredFieldsKeepTheirNames(t *testing.T) {
	stored := map[reflect.Type][]string{
		reflect.TypeFor[Linear]():   {"Loc", "Diag", "Below", "LogDet"},
		reflect.TypeFor[Curved]():   {"Rows"},
		reflect.TypeFor[Term]():     {"Kind", "A", "B", "Knot", "Coef"},
		reflect.TypeFor[Shape]():    {"Shift", "Unit", "Left", "Right"},
		reflect.TypeFor[StudentT](): {"Nu", "Scale"},
		reflect.TypeFor[Row](): {
			"Coord", "Loc", "Scale", "Heavy", "Intercept", "Parents",
			"Linear", "Mean", "Pinned", "Spread", "Shape", "LogUnit",
		},
	}
	for typ, names := range stored {
		for _, name := range names {
			_, ok := typ.FieldByName(name)
			assert.True(t, ok, "%v.%s", typ, name)
		}
	}
}
