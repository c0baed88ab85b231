package nursplot

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
)

// source is a result whose shape has been checked, read column by column.
type source struct {
	res       *nurs.Result
	names     []string // the parameters, and then what is derived
	unwrapped []*mat.Dense
	modes     []mode // empty unless there are several
}

// mode is a listed mode, and the draw that is nearest to its best point.
type mode struct {
	nurs.Mode
	chain, row int
}

func rowsOf(m *mat.Dense) int {
	if m == nil {
		return 0
	}
	rows, _ := m.Dims()
	return rows
}

// newSource checks res, which errors refer to as what.
func newSource(res *nurs.Result, what string) (*source, error) {
	if res == nil || !slices.ContainsFunc(res.Chains, func(m *mat.Dense) bool { return rowsOf(m) > 0 }) {
		return nil, fmt.Errorf("nursplot: %s holds no draws", what)
	}
	for c, m := range res.Chains {
		if err := checkChain(res, c, m); err != nil {
			return nil, fmt.Errorf("nursplot: chain %d of %s %w", c, what, err)
		}
	}
	s := &source{res: res, names: slices.Concat(res.Names, res.DerivedNames), unwrapped: res.Unwrapped()}
	if len(res.Modes) < 2 {
		return s, nil
	}
	spreads := s.spreads()
	for i, m := range res.Modes {
		if len(m.Point) != len(res.Names) {
			return nil, fmt.Errorf("nursplot: mode %d of %s has %d coordinates for %d Names", i, what, len(m.Point), len(res.Names))
		}
		s.modes = append(s.modes, s.locate(m, spreads))
	}
	return s, nil
}

func checkChain(res *nurs.Result, c int, m *mat.Dense) error {
	rows := rowsOf(m)
	if rows > 0 && m.RawMatrix().Cols != len(res.Names) {
		return fmt.Errorf("has %d columns for %d Names", m.RawMatrix().Cols, len(res.Names))
	}
	if rows == 0 || len(res.DerivedNames) == 0 {
		return nil
	}
	if c >= len(res.Derived) || rowsOf(res.Derived[c]) != rows || res.Derived[c].RawMatrix().Cols != len(res.DerivedNames) {
		return fmt.Errorf("needs a Derived matrix of %d draws by %d DerivedNames", rows, len(res.DerivedNames))
	}
	return nil
}

// spreads returns the standard deviation of each parameter.
func (s *source) spreads() []float64 {
	spreads := make([]float64, len(s.res.Names))
	for j := range spreads {
		spreads[j] = stat.StdDev(slices.Concat(s.chains(j)...), nil)
	}
	return spreads
}

// locate finds the draw nearest to m, in units of the spreads.
func (s *source) locate(m nurs.Mode, spreads []float64) mode {
	found, least := mode{Mode: m}, math.NaN()
	for c, chain := range s.res.Chains {
		for i := range rowsOf(chain) {
			squares := 0.0
			for j, v := range chain.RawRowView(i) {
				if z := (v - m.Point[j]) / spreads[j]; plottable(z) {
					squares += z * z
				}
			}
			if math.IsNaN(least) || squares < least {
				least = squares
				found.chain, found.row = c, i
			}
		}
	}
	return found
}

// chains returns a copy of each chain's draws of quantity j.
func (s *source) chains(j int) [][]float64 {
	from := s.unwrapped
	if d := len(s.res.Names); j >= d {
		from, j = s.res.Derived, j-d
	}
	chains := make([][]float64, len(s.res.Chains))
	for c, m := range s.res.Chains {
		if rowsOf(m) > 0 {
			chains[c] = mat.Col(nil, j, from[c])
		}
	}
	return chains
}

// column returns the named quantity, or nil if there is none.
func (s *source) column(name string) *sample {
	j := slices.Index(s.names, name)
	if j < 0 {
		return nil
	}
	chains := s.chains(j)
	var atModes []float64
	for _, m := range s.modes {
		// A mode lists no derived quantities, so the nearest draw stands in for them.
		v := chains[m.chain][m.row]
		if j < len(m.Point) {
			turn := v - s.res.Chains[m.chain].At(m.row, j) // Zero, unless an angle was unwrapped.
			v = m.Point[j] + turn
		}
		atModes = append(atModes, v)
	}
	return newSample(chains, atModes)
}
