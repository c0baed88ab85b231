package runtest_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

// The tests named TestTrouble each take one kind of trouble that users of samplers
// have reported. They use a few seeds, or many under the build tag long.

// firstSeed is above the seeds that the library was developed on.
const firstSeed = 11001

// usualESS is the MinESS for which the problems' goals and tolerances are stated.
const usualESS = 1000

// effort returns quick, or thorough under the build tag long.
func effort[T any](quick, thorough T) T {
	if long {
		return thorough
	}
	return quick
}

// usualSeeds is the number of seeds for a cheap problem.
var usualSeeds = effort(3, 20)

// seedRange returns the first n seeds.
func seedRange(n int) []uint64 {
	all := make([]uint64, n)
	for i := range all {
		all[i] = firstSeed + uint64(i)
	}
	return all
}

// suiteOf returns the problems of a suite, or skips if their data are missing.
func suiteOf(t *testing.T, suite string) []measure.Problem {
	t.Helper()
	problems, err := measure.Suite(suite)
	if errors.Is(err, targets.ErrNoField) || errors.Is(err, targets.ErrNoData) {
		t.Skip(err)
	}
	require.NoError(t, err)
	return problems
}

func problemOf(t *testing.T, suite, name string) measure.Problem {
	t.Helper()
	problems := suiteOf(t, suite)
	i := slices.IndexFunc(problems, func(p measure.Problem) bool { return p.Name == name })
	require.GreaterOrEqual(t, i, 0, "the suite %s has no problem %s", suite, name)
	return problems[i]
}

// tallyOf runs p with n seeds, and logs each run that is not converged and right.
func tallyOf(t *testing.T, p measure.Problem, n int, opts nurs.Options) measure.Tally {
	t.Helper()
	if testing.Short() {
		t.Skip("it takes several whole runs")
	}
	verdicts, err := measure.Seeds(firstSeed, n, func(seed uint64) (measure.Verdict, error) {
		opts := opts
		opts.Seed = seed
		return p.Run(background, opts)
	})
	require.NoError(t, err)
	for _, v := range verdicts {
		if !v.Right() {
			t.Logf("%s, MaxEvals %d: %v", p.Name, opts.MaxEvals, v)
		}
	}
	return measure.Count(verdicts)
}

// toAVerdict returns the options with which p's cost to a verdict is measured.
func toAVerdict(p measure.Problem) nurs.Options {
	return nurs.Options{MinESS: usualESS, MaxEvals: p.Cap(usualESS)}
}

// assertNeverWrong checks that each of n runs is right, or is not converged.
func assertNeverWrong(t *testing.T, p measure.Problem, n int, opts nurs.Options) measure.Tally {
	t.Helper()
	tally := tallyOf(t, p, n, opts)
	assert.Zero(t, tally.Wrong, "%s: runs that are converged and wrong, of %d", p.Name, n)
	return tally
}

// assertSolved checks that none of n runs is converged and wrong, and that four in
// five are converged and right.
func assertSolved(t *testing.T, p measure.Problem, n int) {
	t.Helper()
	tally := assertNeverWrong(t, p, n, toAVerdict(p))
	assert.GreaterOrEqual(t, tally.Right, max(1, n*4/5), "%s: runs that are converged and right, of %d", p.Name, n)
}

// remarks returns what the printed summary says besides its table.
func remarks(res *nurs.Result) string {
	summary := res.Summary()
	lines := strings.Split(summary.String(), "\n")
	return strings.Join(lines[min(len(lines), 1+len(summary.Rows)):], "\n")
}

func drawCount(res *nurs.Result) int { return len(measure.Column(res.Chains, 0)) }
