package main

import (
	"flag"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/driver"
)

// setFlag sets a flag for the length of a test.
func setFlag(t *testing.T, name, value string) {
	f := flag.Lookup(name)
	require.NoError(t, f.Value.Set(value))
	t.Cleanup(func() { require.NoError(t, f.Value.Set(f.DefValue)) })
}

func TestFlagsChooseProblemsFromSeveralSuites(t *testing.T) {
	setFlag(t, "suite", "tails,troubles")
	setFlag(t, "targets", "^(spur|means.)$")
	problems, err := chosenProblems()
	require.NoError(t, err)
	var names []string
	for _, p := range problems {
		names = append(names, p.Name)
	}
	assert.Equal(t, []string{"spur", "means2", "means3"}, names)
}

func TestBadFlagsAreErrors(t *testing.T) {
	for name, value := range map[string]string{"suite": "none", "targets": "(", "seeds": "0", "first": "0"} {
		t.Run(name, func(t *testing.T) {
			setFlag(t, name, value)
			assert.Error(t, run(t.Context()))
		})
	}
}

func TestThePlotGroupsSizesByName(t *testing.T) {
	costs := costsOf([]row{
		{measure.Problem{Name: "ar10", Dim: 10}, measure.Tally{Median: 4000}},
		{measure.Problem{Name: "ar25", Dim: 25}, measure.Tally{Median: 9000}},
		{measure.Problem{Name: "periods"}, measure.Tally{Median: 1}},
	})
	assert.Equal(t, []cost{{"ar", 10, 4000}, {"ar", 25, 9000}}, costs)
	path := filepath.Join(t.TempDir(), "costs.png")
	require.NoError(t, drawCosts(costs, path))
	assert.FileExists(t, path)
}

func TestSetChangesOnlyTheSettingsThatItNames(t *testing.T) {
	c, want := changes{driver.Defaults()}, driver.Defaults()
	require.NoError(t, c.Set("Search.FarStarts=77,Adapt.Audit.Waves=3"))
	require.NoError(t, c.Set("Adapt.PeakShare=0.125"))
	want.Search.FarStarts, want.Adapt.Audit.Waves, want.Adapt.PeakShare = 77, 3, 0.125
	assert.Equal(t, want, c.settings)
}

func TestSetRefusesWhatIsNoAssignment(t *testing.T) {
	for _, list := range []string{"", "Search=1", "Search.None=1", "Search.FarStarts", "Search.FarStarts=many", "Search.FarStarts.More=1"} {
		assert.Error(t, new(changes).Set(list), list)
	}
}
