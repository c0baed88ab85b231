package proposal

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// leastSum is the sum of kernels below which underflow may have lost some of them.
	leastSum = 1e-250
	// negligibleLog is the gap in logs beyond which a term adds nothing to a sum, and its
	// exponential would be slow to compute.
	negligibleLog = 600
	// roundTripError is how far a draw may be from itself after a map and its inverse.
	roundTripError = 0.1
)

// Density evaluates and draws from a Mixture. It is not safe for concurrent use.
type Density struct {
	*Mixture
	logShares, logConstants [mapParts]float64
	groups                  [parameterisations]group

	site         Site
	y, z, buffer []float64
}

// group is the components of one parameterisation, packed so as to be evaluated together.
type group struct {
	kernels *vec.Students
	parts   []int   // their places in Shares
	logUnit float64 // of the kernels' values
}

// Density returns a Density of m.
func (m *Mixture) Density() *Density {
	d := m.Space.Dim()
	q := &Density{Mixture: m, y: make([]float64, d), z: make([]float64, d), buffer: make([]float64, d)}
	q.site.u[Natural] = make([]float64, d)
	for k := 0; k < mapParts && m.Maps.Linear != nil; k++ {
		_, base := m.Maps.part(k)
		q.logShares[k] = math.Log(m.Shares[k])
		q.logConstants[k] = base.LogConstant(d)
	}
	for in := range parameterisations {
		q.groups[in] = m.group(in)
	}
	return q
}

func (m *Mixture) group(in Parameterisation) group {
	g := group{logUnit: math.Inf(-1)}
	for k, c := range m.Components {
		if c.In == in {
			g.parts = append(g.parts, mapParts+k)
			g.logUnit = max(g.logUnit, c.LogNorm)
		}
	}
	if g.parts == nil {
		return g
	}
	d := m.Space.Dim()
	nu := componentNu(d)
	periods := make([]float64, d)
	copy(periods, m.Space.Periods)
	g.kernels = vec.NewStudents((int(nu)+d)/2, periods)
	for _, k := range g.parts {
		c := m.Components[k-mapParts]
		g.kernels.Add(m.Shares[k]*math.Exp(c.LogNorm-g.logUnit), c.Loc, 1/math.Sqrt(nu), c.White)
	}
	return g
}

// LogProb returns the log density at y.
func (q *Density) LogProb(y []float64) float64 {
	q.site.u[Unconstrained] = y
	if q.groups[Natural].parts != nil {
		q.site.logJac[Natural] = q.Space.To(Natural, q.site.u[Natural], y)
	}
	return q.split(nil, &q.site, q.mapped(&q.site))
}

// At returns the log density at a site.
func (q *Density) At(s *Site) float64 { return q.split(nil, s, q.recall(s)) }

// recall is mapped, for a site that may have the answer already.
func (q *Density) recall(s *Site) [mapParts]float64 {
	if q.Maps.Linear == nil {
		return q.mapped(s)
	}
	if s.recent[0].maps != q.Maps {
		s.recent[0], s.recent[1] = s.recent[1], s.recent[0]
	}
	if s.recent[0].maps != q.Maps {
		s.recent[0] = mapValues{q.Maps, q.mapped(s)}
	}
	return s.recent[0].logProbs
}

// mapped returns the log density of each of the maps' parts at a site.
func (q *Density) mapped(s *Site) [mapParts]float64 {
	logProbs := [mapParts]float64{math.Inf(-1), math.Inf(-1), math.Inf(-1)}
	if q.Maps.Linear == nil {
		return logProbs
	}
	copy(q.y, s.u[Unconstrained])
	q.Space.Periods.Recentre(q.y, q.Maps.Linear.Loc)
	var logJac, r2 float64
	for k := range logProbs {
		m, base := q.Maps.part(k)
		if k == bestPart || k == linearPart && q.Maps.Curved != nil {
			logJac = m.Inverse(q.z, q.y, q.buffer)
			r2 = floats.Dot(q.z, q.z)
		}
		if vec.Finite(logJac, r2) {
			logProbs[k] = q.logConstants[k] + base.LogKernel(r2, len(q.y)) - logJac
		}
	}
	return logProbs
}

// split is At, given what mapped returns. If responsibilities is not nil, it is set to
// each part's share of the density.
func (q *Density) split(responsibilities []float64, s *Site, mapped [mapParts]float64) float64 {
	var terms [mapParts + parameterisations]float64
	for k, v := range mapped {
		terms[k] = v + q.logShares[k]
	}
	var values [parameterisations][]float64
	var sums [parameterisations]float64
	for in := range parameterisations {
		var logUnit float64
		values[in], sums[in], logUnit = q.components(in, s)
		terms[mapParts+in] = math.Inf(-1)
		if sums[in] > 0 {
			terms[mapParts+in] = math.Log(sums[in]) + logUnit + s.logJac[in]
		}
	}
	logProb := normalise(terms[:])
	if responsibilities == nil {
		return logProb
	}
	clear(responsibilities)
	copy(responsibilities, terms[:mapParts])
	for in := range parameterisations {
		share := terms[mapParts+in]
		for i := 0; i < len(values[in]) && share > 0; i++ {
			responsibilities[q.groups[in].parts[i]] = values[in][i] * (share / sums[in])
		}
	}
	return logProb
}

// components returns the density of each component of a group, times its share, and their
// sum. They are in a unit whose log it also returns.
func (q *Density) components(in Parameterisation, s *Site) (values []float64, sum, logUnit float64) {
	g := &q.groups[in]
	if g.parts == nil {
		return nil, 0, 0
	}
	values = g.kernels.At(s.u[in])
	sum = floats.Sum(values)
	if sum > leastSum {
		return values, sum, g.logUnit
	}
	d := len(q.z)
	for i, k := range g.parts {
		c := q.Components[k-mapParts]
		r2 := c.standardise(q.z, s, q.Space)
		values[i] = math.Log(q.Shares[k]) + c.LogNorm + componentTails(d).LogKernel(r2, d)
	}
	logUnit = normalise(values)
	return values, floats.Sum(values), logUnit
}

// normalise turns log terms into shares of their sum, and returns its log. A term that is
// NaN, from an overflow far out, counts as zero.
func normalise(terms []float64) float64 {
	top := math.Inf(-1)
	for _, v := range terms {
		if v > top {
			top = v
		}
	}
	if math.IsInf(top, 0) {
		clear(terms)
		return top
	}
	var sum float64
	for k, v := range terms {
		terms[k] = 0
		if v > top-negligibleLog {
			terms[k] = math.Exp(v - top)
			sum += terms[k]
		}
	}
	for k := range terms {
		terms[k] /= sum
	}
	return top + math.Log(sum)
}

// Draw sets y to a draw, or reports that it fell outside the space.
func (q *Density) Draw(y []float64, rng *rand.Rand) bool {
	k := 0
	for u := rng.Float64() - q.Shares[0]; u >= 0 && k < len(q.Shares)-1; u -= q.Shares[k] {
		k++
	}
	if k < mapParts {
		return q.drawMapped(y, k, rng)
	}
	c := q.Components[k-mapParts]
	componentTails(len(y)).Draw(q.z, rng)
	c.Colour(q.z)
	floats.Add(q.z, c.Loc)
	return q.Space.Periods.Centred(q.z, c.Loc) && q.Space.From(c.In, y, q.z) && vec.Finite(y...)
}

func (q *Density) drawMapped(y []float64, part int, rng *rand.Rand) bool {
	m, base := q.Maps.part(part)
	base.Draw(q.z, rng)
	m.Forward(y, q.z, q.buffer)
	// Far out, a scale can fall below the rounding of its mean. The density of such a point
	// cannot be computed, and would seem far too low.
	m.Inverse(q.y, y, q.buffer)
	return floats.Distance(q.y, q.z, 1) < roundTripError && q.Space.Periods.Centred(y, q.Maps.Linear.Loc)
}
