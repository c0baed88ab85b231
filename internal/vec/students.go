package vec

import "math"

// lanes is how many kernels of a Students are stored side by side.
const lanes = 8

// Students evaluates many kernels c/(1 + |W·(x − m)|²)ⁿ at one point, for lower
// triangular W. It is not safe for concurrent use.
type Students struct {
	power, count int
	periods      []float64 // 0 where x − m is not to be wrapped
	packed       []float64 // for each group of lanes: m, W and c, interleaved
	offsets, out []float64
}

// NewStudents returns an empty set with n = power, in len(periods) dimensions.
func NewStudents(power int, periods []float64) *Students {
	return &Students{power: power, periods: periods, offsets: make([]float64, lanes*len(periods))}
}

// Add adds a kernel. W is scale times w, which holds its rows one after another.
func (s *Students) Add(c float64, m []float64, scale float64, w []float64) {
	size := lanes * (len(m) + len(w) + 1)
	if s.count%lanes == 0 {
		s.packed = append(s.packed, make([]float64, size)...)
		s.out = append(s.out, make([]float64, lanes)...)
	}
	slots := s.packed[len(s.packed)-size+s.count%lanes:]
	for j, v := range m {
		slots[j*lanes] = v
	}
	for k, v := range w {
		slots[(len(m)+k)*lanes] = scale * v
	}
	slots[size-lanes] = c
	s.count++
}

// At returns the value of each kernel, in a slice that the next call reuses.
func (s *Students) At(x []float64) []float64 {
	if s.count > 0 && !studentFast(s, x[:len(s.periods)]) {
		s.plain(x)
	}
	return s.out[:s.count]
}

// plain is At without vector instructions.
func (s *Students) plain(x []float64) {
	d := len(s.periods)
	size := lanes * (d + d*(d+1)/2 + 1)
	for i := range s.count {
		slots, total := s.packed[i/lanes*size+i%lanes:], 1.0
		for j, period := range s.periods {
			s.offsets[j] = x[j] - slots[j*lanes]
			if period != 0 {
				s.offsets[j] -= period * math.RoundToEven(s.offsets[j]/period)
			}
		}
		slots = slots[d*lanes:]
		for j := range d {
			var z float64
			for _, v := range s.offsets[:j+1] {
				z += v * slots[0]
				slots = slots[lanes:]
			}
			total += z * z
		}
		s.out[i] = slots[0] / math.Pow(total, float64(s.power))
	}
}
