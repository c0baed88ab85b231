package umbridge

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSpellings(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for word, want := range map[string]float64{
		"-Infinity": -inf, "+INF": inf, "-1e999": -inf, "1e-999": 0, "nan": nan, "-NaN": nan, "2.5E+3": 2500,
		"np.float64(-2.5)": -2.5, "np.float32(-inf)": -inf, "np.float64(nan)": nan,
	} {
		values, null, err := parseOutput([]byte(`{"note":"null, -inf \" [","ok":true,"output":[[`+word+`]]}`), []int{1})
		require.NoError(t, err, word)
		assert.Equal(t, fmt.Sprint([]float64{want}, false), fmt.Sprint(values, null))
	}
	for _, output := range []string{
		"[[None]]", "[[true]]", `[["-inf"]]`, "[[0x10]]", "[[1_0]]", "[[1 2]]", "[[--1]]", "[[np.float64(null)]]", "[[[1]]]", "[[]]", "[null]", "null", "[1]", "[[1],[1]]", "[[1]",
	} {
		_, _, err := parseOutput([]byte(`{"output":`+output+`}`), []int{1})
		assert.Error(t, err, output)
	}
}

// FuzzParseOutput holds the parser to encoding/json wherever that applies.
func FuzzParseOutput(f *testing.F) {
	for _, seed := range []string{`{"output": [[-inf, 1e-07]] }`, `{"output":[[null,0]]}`, `{"a":"\\","output":[[np.float64(1),2]]}`, `"\`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, reply []byte) {
		values, null, err := parseOutput(reply, []int{2})
		if err != nil {
			return
		}
		require.Len(t, values, 2)
		var strict struct{ Output [][]*float64 }
		if json.Unmarshal(reply, &strict) != nil {
			return
		}
		for i, want := range strict.Output[0] {
			if want == nil {
				require.True(t, null && math.IsNaN(values[i]))
			} else {
				require.Equal(t, *want, values[i])
			}
		}
	})
}
