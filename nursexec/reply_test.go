package nursexec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// readable gives each reply's numbers as Go prints them.
var readable = map[string]string{
	"-2.5": "-2.5", "+.5 5. 007": "0.5 5 7", "0x1.8p+1": "3", "−2.5e−1": "-0.25",
	"1.0D+03 1d3 1.0Q-02 0.1E+004": "1000 1000 0.01 1000", "1.0-100 -.25+101": "1e-100 -2.5e+100",
	"-inf -Inf -Infinity +INF": "-Inf -Inf -Inf +Inf", "-1.#INF00 -∞ -1e999 1e-999": "-Inf -Inf -Inf 0",
	"NaN nan -nan NA NaNQ": "NaN NaN NaN NaN NaN", "-nan(ind) -1.#IND 1.#QNAN0": "NaN NaN NaN",
	"[1] -2.5": "-2.5", " [1] 1 2\n [3] NA": "1 2 NaN", "[1] 1\n[1] 2": "1 2", `[1] "-2.5" "3"`: "-2.5 3",
	"1.5,2": "1.5 2", "1,2,3": "1 2 3", "1, 5": "1 5", "-inf,0": "-Inf 0", "1\t2;3 ,\t4,": "1 2 3 4",
	"[1.0, 2.0]": "1 2", "(np.float64(-2.5), 3)": "-2.5 3", "np.float32(-inf)": "-Inf",
	"[1.  2.5\n 3. ]": "1 2.5 3", "[[1 2]\n\n [3 4]]": "1 2 3 4", "-2.5 [1. 2.\n 3.]": "-2.5 1 2 3",
	"array([[1., 2.],\n       [3., 4.]], dtype=float32)": "1 2 3 4",
	"\ufeff-2.5\r\n": "-2.5", "\n \r\n1\r2\n\n": "1 2", "1\u00a02.5": "1 2.5",
}

// unreadable gives a part of each reply's error.
var unreadable = map[string]string{
	"-1,5": "decimal comma", "1,5e-3": "decimal comma", "1,5 2,5": "decimal comma", "1,5;2": "decimal comma",
	"1,5, 2,5": "decimal comma", `"1,5"`: "decimal comma", "[1] -1,5": "decimal comma", "-,5": "decimal comma",
	"********": "overflowed", "1.5*****": "overflowed", "1.0,,2.0": "missing", ", 2": "missing",
	"Solver 2.1": `"Solver" is not a number`, "lp = -2.5": "not a number", "None": "not a number",
	"1.5-2.5": "not a number", "1-100": "not a number", "1.0-10": "not a number", "2*0.5": "not a number",
	"1_000": "not a number", "1.2.3": "not a number", "1e": "not a number", "12%": "not a number",
	"[1. 2.": "do not match", "[1. ... 9.]": "print(*array)",
	"[7] 1": "index [7]", "1\x00.\x005\x00": "UTF-16",
}

func TestRepliesAreReadAsProgramsPrintThem(t *testing.T) {
	for reply, want := range readable {
		numbers, err := parseReply(reply)
		require.NoError(t, err, reply)
		var got []string
		for _, n := range numbers {
			got = append(got, fmt.Sprint(n.value))
		}
		assert.Equal(t, want, strings.Join(got, " "), reply)
	}
}

func TestAnAmbiguousReplyIsQuoted(t *testing.T) {
	for reply, says := range unreadable {
		_, err := parseReply(reply)
		assert.ErrorContains(t, err, says, reply)
		assert.ErrorContains(t, err, fmt.Sprintf("%q", reply))
	}
}

func FuzzParseReply(f *testing.F) {
	for _, table := range []map[string]string{readable, unreadable} {
		for reply := range table {
			f.Add(reply, math.Pi*1e-200)
		}
	}
	f.Fuzz(func(t *testing.T, reply string, v float64) {
		numbers, err := parseReply(reply)
		if err != nil {
			assert.Less(t, len(err.Error()), 2000, "a message stays short")
			return
		}
		var check roundingCheck
		for _, n := range numbers {
			check.observe([]float64{math.Pi}, n)
		}
		// Whatever came before, a further line adds just its own number, in Go's spelling or in Fortran's.
		more, err := parseReply(reply + "\r\n" + formatNumber(v) + "\t" + strings.Replace(fmt.Sprintf("%.16E", v), "E", "D", 1))
		require.NoError(t, err)
		require.Len(t, more, len(numbers)+2)
		for _, n := range more[len(numbers):] {
			assert.Equal(t, fmt.Sprint(v), fmt.Sprint(n.value))
		}
	})
}

func TestRoundingIsNoticedOnlyWhereItMatters(t *testing.T) {
	normal := func(offset float64) func(float64) float64 {
		return func(x float64) float64 { return offset - x*x/2 }
	}
	for name, c := range map[string]struct {
		format  string
		density func(float64) float64
		says    string
	}{
		"two decimals":              {"%.2f", normal(0), "about 0.01"},
		"three digits":              {"%.3g", normal(0), "about 0.01"},
		"C's default, many data":    {"%.6g", normal(-54321), "about 0.1"},
		"rounded to a constant":     {"%.6g", normal(-3e9), "values such as -3e+09"},
		"R's default, few data":     {"%.7g", normal(-543), ""},
		"six decimals":              {"%f", normal(-3e9), ""},
		"all digits of a huge one":  {"%.17g", normal(-1e14), ""},
		"hexadecimal":               {"%x", normal(-54321), ""},
		"flat":                      {"%.1f", func(float64) float64 { return 0 }, ""},
		"a step":                    {"%g", func(x float64) float64 { return math.Copysign(1, x) }, ""},
		"a stand-in for impossible": {"%g", func(float64) float64 { return -1e30 }, ""},
		"coarse only in the tails":  {"%.6g", func(x float64) float64 { return -math.Pow(3*x, 8) }, ""},
	} {
		var check roundingCheck
		var err error
		random := rand.New(rand.NewPCG(1, 2))
		for i := 0; i < 1000 && err == nil; i++ {
			x := random.NormFloat64()
			n, _ := parseNumber(fmt.Sprintf(c.format, c.density(x)))
			err = check.observe([]float64{x}, n)
		}
		if c.says == "" {
			assert.NoError(t, err, name)
		} else {
			assert.ErrorContains(t, err, c.says, name)
		}
	}
}

func TestRoundValuesAtWholeNumbersAreNotRounding(t *testing.T) {
	var check roundingCheck
	for k := range 1000 {
		x := float64(k)
		require.NoError(t, check.observe([]float64{x}, number{-x / 2, formatNumber(-x / 2)}))
	}
}
