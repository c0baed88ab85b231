package nursexec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fillIn returns a template, filled in with x and the seed 42.
func fillIn(t *testing.T, text string, x ...float64) (string, error) {
	parsed, err := parseTemplates(&Executable{Command: []string{"program"}, Stdin: text})
	require.NoError(t, err)
	filled, err := parsed.fill(request{x: x, seed: "42"})
	return filled.stdin, err
}

func printf(t *testing.T, format string, v float64) (string, error) {
	return fillIn(t, `{{printf "`+format+`" .x0}}`, v)
}

func TestVerbsDoWhatTheySay(t *testing.T) {
	for _, c := range []struct {
		format string
		v      float64
		want   string
	}{
		{"%s", 5, "5"}, {"%v", 1e-5, "1e-05"}, {"%g", math.Pi, "3.141592653589793"},
		{"%e", math.Pi, "3.141593e+00"}, {"%f", math.Pi, "3.141593"}, {"%.3g", 12345, "1.23e+04"},
		{"%10.3e", -math.Pi, "-3.142e+00"}, {"%10.2E", 5, "  5.00E+00"}, {"%8.2f", math.Pi, "    3.14"},
		{"%5d", 12, "   12"}, {"%d", 1e15, "1000000000000000"}, {"%05d", -12, "-0012"}, {"%5.3d", 7, "  007"},
		{"%-6s|", 5, "5.    |"}, {"%+08.2f", 1.5, "+0001.50"}, {"% .1f", 1.5, " 1.5"},
		// A width brings a point, and as many digits as fit.
		{"%8s", 5, "      5."}, {"%8s", 1e-5, "  1.e-05"}, {"%6.0f", 5, "    5."}, {"%6.3g", 5, "    5."},
		{"%10s", math.Pi, "3.14159265"}, {"%10.10s", math.Pi * 1e-20, "3.1416e-20"}, {"%.6s", 1.0 / 3, ".33333"},
		{"%10f", math.Pi, "3.14159265"}, {"%6s", 99999.7, "  1.e5"},
		// The magnitude comes before the verb.
		{"%10.3f", 1.234567e-7, "1.23457e-7"}, {"%8.3f", 1.234567e9, "1.2346e9"}, {"%10.3e", -1.2e-100, " -1.2e-100"},
	} {
		got, err := printf(t, c.format, c.v)
		require.NoError(t, err, c)
		assert.Equal(t, c.want, got, c)
	}
	got, err := fillIn(t, `{{printf "%5s|%6.2f|%s" .Seed .X .X}}{{if eq .x0 "1"}}!{{end}}`, 1, 2.5)
	require.NoError(t, err)
	assert.Equal(t, "   42|  1.00  2.50|1 2.5!", got)
}

func TestANumberThatCannotBeWrittenIsAnError(t *testing.T) {
	for _, c := range []struct {
		format string
		v      float64
		says   string
	}{
		{"%5d", 2.5, "not a whole number"}, {"%3d", 1e3, "does not fit"}, {"%5d", 1e9, "does not fit"},
		{"%5s", -1e-100, "does not fit"}, {"%7s", math.MaxFloat64, "does not fit"},
	} {
		_, err := printf(t, c.format, c.v)
		assert.ErrorContains(t, err, c.says, c)
	}
}

func TestANumberThatIsAlreadyTextIsNotCut(t *testing.T) {
	for _, text := range []string{`{{printf "%10.10s" (print .x0)}}`, `{{printf "%e" .x0 | printf "%10s"}}`} {
		_, err := fillIn(t, text, -1.23456789e-7)
		assert.ErrorContains(t, err, "does not fit", text)
	}
	got, err := fillIn(t, `{{printf "%.1e" .x0 | printf "%-9s|"}}{{printf "%.3s" "HEADS"}}`, 25)
	require.NoError(t, err)
	assert.Equal(t, "2.5e+01  |HEA", got)
}

func TestTemplatesCompareNumbers(t *testing.T) {
	got, err := fillIn(t, `{{gt .x0 "2"}} {{lt .x0 .x1}} {{ge .x0 10}} {{le .x1 1.5}}`, 10, 9)
	require.NoError(t, err)
	assert.Equal(t, "true false true false", got)
	_, err = fillIn(t, `{{gt .X 2}}`, 10, 9)
	assert.ErrorContains(t, err, `"10 9"`)
}

func TestEveryNumberFitsItsFieldAndKeepsItsMagnitude(t *testing.T) {
	t.Parallel()
	// A sign, a point and e-300 leave the rest of a field to digits.
	const overhead = 7
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		span := []float64{3, 12, 300}[random.IntN(3)]
		v := random.NormFloat64() * math.Pow(10, span*(2*random.Float64()-1))
		width, verb := overhead+1+random.IntN(20), "svefgEG"[random.IntN(7)]
		format, digits := fmt.Sprintf("%%%d%c", width, verb), min(width-overhead, exactDigits)
		if random.IntN(2) == 0 && verb != 's' && verb != 'v' {
			format, digits = fmt.Sprintf("%%%d.%d%c", width, random.IntN(width), verb), 1
		}
		text, err := printf(t, format, v)
		require.NoError(t, err, "%s of %v", format, v)
		read, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		require.NoError(t, err, text)
		require.Len(t, text, width, "%s of %v", format, v)
		require.Contains(t, text, ".")
		require.InEpsilon(t, v, read, 5*math.Pow10(-digits), "%s gave %s", format, text)
	}
}

// sampled gives a check some normal values, and returns its first error.
func sampled(mean, sd float64, observe func(v float64) error) error {
	random := rand.New(rand.NewPCG(3, 4))
	for range 1200 {
		if err := observe(mean + sd*random.NormFloat64()); err != nil {
			return err
		}
	}
	return nil
}

func TestACoarseFieldIsNoticedOnlyWhereItMatters(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		format   string
		mean, sd float64
		coarse   bool
	}{
		{"%.1f", 5, 0.03, true}, {"%.1f", 5, 0.1, true}, {"%.1f", 5, 1, false}, {"%.1f", 0, 1, false},
		{"%8s", 2451545.3, 0.2, true}, {"%12s", 2451545.3, 0.2, false},
		{"%.2e", 3e-9, 1e-11, true}, {"%.4e", 3e-9, 1e-11, false}, {"%.1f", math.Pi, 0, false},
	} {
		parsed, err := parseTemplates(&Executable{Command: []string{"program"}, Stdin: `{{printf "` + c.format + `" .x0}}`})
		require.NoError(t, err)
		var check fieldCheck
		err = sampled(c.mean, c.sd, func(v float64) error {
			filled, err := parsed.fill(request{x: []float64{v}})
			require.NoError(t, err)
			return check.observe([]float64{v}, filled.rounded, parsed.name)
		})
		assert.Equal(t, c.coarse, err != nil, "%v: %v", c, err)
	}
}

func TestCoarsePredictionsAreNoticedOnlyWhereTheyMatter(t *testing.T) {
	for _, c := range []struct {
		format       string
		datum, noise float64
		coarse       bool
	}{
		{"%.1f", 5, 0.03, true}, {"%.1f", 5, 0.1, true}, {"%.1f", 5, 1, false}, {"%.3f", 5, 0.03, false},
		{"%.0f", 500, 0.5, true}, {"%.3g", 5e-7, 1e-9, true}, {"%.6g", 5e-7, 1e-9, false}, {"%v", 5, 1e-9, false},
	} {
		// A second prediction that never varies is taken to be exact.
		likelihood := func(_, p []float64) float64 {
			fitted, constant := (p[0]-c.datum)/c.noise, (p[1]-1)/1e-3
			return -(fitted*fitted + constant*constant) / 2
		}
		m := &model{settings: settings{logDensity: likelihood, predictions: 2}}
		err := sampled(c.datum, c.noise, func(v float64) error {
			r := request{x: []float64{v}}
			reply, err := m.parse(r, fmt.Sprintf(c.format+" 1.0", v))
			require.NoError(t, err)
			_, err = m.interpret(r, reply)
			return err
		})
		assert.Equal(t, c.coarse, err != nil, "%v: %v", c, err)
	}
}
