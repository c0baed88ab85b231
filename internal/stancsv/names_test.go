package stancsv

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestColumns(t *testing.T) {
	for in, want := range map[string]string{
		"mu tau":                           "mu tau",
		"t[2] mu t[1]":                     "t.1 t.2 mu",
		"A[1,1] A[1,2] A[2,1] A[2,2]":      "A.1.1 A.2.1 A.1.2 A.2.2",
		"A[1][1] A.2.1":                    "A.1.1 A.2.1",
		"x[0] x[1]":                        "x.1 x.2",
		"A[1,1] A[0,1] A[1,2] A[0,2]":      "A.1.1 A.2.1 A.1.2 A.2.2",
		"x[0] x[2]":                        "x_0 x_2",
		"x[2] x[3]":                        "x_2 x_3",
		"x[0] x[0,0]":                      "x_0 x_0_0",
		"Ω_m Δ σ₈ H₀ χ² ϕ µ Tₑ":            "Omega_m Delta sigma8 H0 chi2 phi mu Te",
		"M☉ Ångström 质量 Σ[0]":              "Msun Angstrom u8d28u91cf Sigma.1",
		"x[1] x[3]":                        "x_1 x_3",
		"x[1] x.1":                         "x_1 x_1_2",
		"x[1] x":                           "x_2.1 x",
		"a.b a_b":                          "a_b_2 a_b",
		"chain draw[1] NA in a[1] a_dim_0": "chain_p draw_p.1 NA_p in_p a.1 a_dim_0p",
		"σ 2x __ ω":                        "sigma p2x p omega",
	} {
		var got []string
		for _, col := range columns(strings.Fields(in)) {
			got = append(got, col.name)
		}
		assert.Equal(t, want, strings.Join(got, " "), in)
	}
}

func TestAnArrayFromZeroKeepsItsOrder(t *testing.T) {
	assert.Equal(t, []column{{"x.1", 2}, {"x.2", 0}, {"x.3", 1}}, columns([]string{"x[1]", "x[2]", "x[0]"}))
}

func TestEveryDecoratedCharacterHasAPlainOne(t *testing.T) {
	assert.Len(t, plain, len(decorated))
}

func FuzzColumns(f *testing.F) {
	f.Add("t[2];t[1];t;a,b;=1+1;θ[1];\n;A[1,1];A.2.1;lp__;x[999999,999999];z[0];z[1];Ω₀;İ")
	f.Add(strings.Repeat(";", 300) + "p_7")
	legal := regexp.MustCompile(`^[A-Za-z]\w*(\.[1-9]\d*)*$`)
	f.Fuzz(func(t *testing.T, list string) {
		names := strings.Split(list, ";")
		cols := columns(names)
		require.Len(t, cols, len(names))
		seen, used := map[string]bool{}, map[int]bool{}
		for _, col := range cols {
			require.Regexp(t, legal, col.name)
			require.False(t, seen[col.name] || used[col.source] || strings.HasSuffix(col.name, "__"), col)
			seen[col.name], used[col.source] = true, true
		}
	})
}
