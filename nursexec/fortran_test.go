//go:build gfortran

package nursexec

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// reader reads a format and then a line in that format, again and again. The field stands between
// two digits, which any overflow would spoil.
const reader = `program reader
  character(40) :: form
  double precision :: v
  integer :: before, after, status
  integer(8) :: n
  do
    read (*, '(A)', iostat=status) form
    if (status /= 0) exit
    if (form(5:5) == 'I') then
      read (*, form) before, n, after
      v = n
    else
      read (*, form) before, v, after
    end if
    print '(I2, ES26.17E3, I2)', before, v, after
  end do
end program
`

func TestFortranReadsWhatAFieldSays(t *testing.T) {
	dir := t.TempDir()
	source, program := filepath.Join(dir, "reader.f90"), filepath.Join(dir, "reader")
	require.NoError(t, os.WriteFile(source, []byte(reader), 0o666))
	out, err := exec.Command("gfortran", "-o", program, source).CombinedOutput()
	require.NoError(t, err, "%s", out)

	random := rand.New(rand.NewPCG(5, 6))
	var input strings.Builder
	var want []float64
	for range 5000 {
		width := 8 + random.IntN(18)
		span := []float64{2, 12, 300}[random.IntN(3)]
		v := random.NormFloat64() * math.Pow(10, span*(2*random.Float64()-1))
		if random.IntN(3) == 0 { // These have no point in their shortest form.
			v = float64(random.IntN(19)-9) * math.Pow10(random.IntN(50)-25)
		}
		verb := []string{"s", ".10s", "g", "e", "f", ".3e", ".4f", ".0f", ".5G"}[random.IntN(9)]
		descriptor := fmt.Sprintf("%c%d.%d", "FED"[random.IntN(3)], width, 1+random.IntN(width-1))
		if random.IntN(4) == 0 {
			v, verb, descriptor = math.Round(1e5*random.NormFloat64()), "d", fmt.Sprint("I", width)
		}
		text, err := printf(t, fmt.Sprint("%", []string{"", "-"}[random.IntN(2)], width, verb), v)
		require.NoError(t, err)
		require.InDelta(t, v, readBack(text), math.Abs(v)/2)
		fmt.Fprintf(&input, "(I1,%s,I1)\n7%s8\n", descriptor, text)
		want = append(want, 7, readBack(text), 8)
	}
	cmd := exec.Command(program)
	cmd.Stdin = strings.NewReader(input.String())
	out, err = cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	got, err := parseReply(string(out))
	require.NoError(t, err)
	require.Equal(t, want, valuesOf(got))
}
