package vec

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestStudentsMatchTheFormula(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	normals := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = 2 * rng.NormFloat64()
		}
		return x
	}
	for range 200 {
		d, power := 1+rng.IntN(12), 1+rng.IntN(20)
		periods, x := make([]float64, d), normals(d)
		periods[rng.IntN(d)] = 3 * float64(rng.IntN(2))
		s := NewStudents(power, periods)
		var want []float64
		for range rng.IntN(20) {
			m, w, r2 := normals(d), normals(d*(d+1)/2), 0.0
			s.Add(1.5, m, 0.3, w)
			for j := range d {
				var z float64
				for k := range j + 1 {
					gap := x[k] - m[k]
					if periods[k] > 0 {
						gap = math.Remainder(gap, periods[k])
					}
					z += 0.3 * w[j*(j+1)/2+k] * gap
				}
				r2 += z * z
			}
			want = append(want, 1.5/math.Pow(1+r2, float64(power)))
		}
		require.InEpsilonSlice(t, want, s.At(x), 1e-10)
	}
}
