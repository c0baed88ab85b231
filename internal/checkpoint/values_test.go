package checkpoint

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzValuesSurviveJSON(f *testing.F) {
	f.Add("a\"\\\n\xffθ", math.Inf(-1))
	f.Add("", math.NaN())
	f.Add("<b>", 5e-324)
	f.Fuzz(func(t *testing.T, name string, v float64) {
		type values struct {
			Name Text
			X    Vector
		}
		text, err := json.Marshal(values{Text(name), Vector{v}})
		require.NoError(t, err)
		var got values
		require.NoError(t, json.Unmarshal(text, &got))
		require.Equal(t, name, string(got.Name))
		require.True(t, math.Float64bits(v) == math.Float64bits(got.X[0]) || math.IsNaN(v) && math.IsNaN(got.X[0]))
	})
}
