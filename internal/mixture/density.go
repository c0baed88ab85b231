package mixture

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Site is a point in every chart, for asking several mixtures about it.
type Site struct {
	u      [charts][]float64
	logJac [charts]float64
}

// Site returns the site of y.
func (s Space) Site(y []float64) *Site {
	site := &Site{u: [charts][]float64{Natural: make([]float64, len(y)), Free: y}}
	site.logJac[Natural] = s.To(Natural, site.u[Natural], y)
	return site
}

// Density evaluates and draws from a Mixture. It is not safe for concurrent use.
type Density struct {
	*Mixture
	logShares, logConstants [mapParts]float64
	// The blobs of each chart, their places in Shares, and the log of their unit.
	kernels [charts]*vec.Students
	parts   [charts][]int
	logUnit [charts]float64

	site         Site
	y, z, buffer []float64
}

// Density returns a Density of m.
func (m *Mixture) Density() *Density {
	d := len(m.Space)
	col := func() []float64 { return make([]float64, d) }
	q := &Density{Mixture: m, site: Site{u: [charts][]float64{Natural: col()}}, y: col(), z: col(), buffer: col()}
	for k := 0; k < mapParts && m.Linear != nil; k++ {
		q.logShares[k], q.logConstants[k] = math.Log(m.Shares[k]), m.Tails[k].LogConstant(d)
	}
	for k, b := range m.Blobs {
		if q.parts[b.Chart] = append(q.parts[b.Chart], mapParts+k); len(q.parts[b.Chart]) == 1 || b.LogNorm > q.logUnit[b.Chart] {
			q.logUnit[b.Chart] = b.LogNorm
		}
	}
	periods, nu := col(), blobNu(d)
	copy(periods, m.Space.Periods())
	for c, parts := range q.parts {
		q.kernels[c] = vec.NewStudents((int(nu)+d)/2, periods)
		for _, k := range parts {
			b := m.Blobs[k-mapParts]
			q.kernels[c].Add(m.Shares[k]*math.Exp(b.LogNorm-q.logUnit[c]), b.Loc, 1/math.Sqrt(nu), b.White)
		}
	}
	return q
}

// mapped returns the log density at y of each of the maps' parts.
func (q *Density) mapped(y []float64) (logProbs [mapParts]float64) {
	if q.Linear == nil {
		return [...]float64{math.Inf(-1), math.Inf(-1), math.Inf(-1)}
	}
	for j, b := range q.Space {
		if q.y[j] = y[j]; b.Kind == transform.Periodic {
			q.y[j] -= (b.Hi - b.Lo) * math.Round((y[j]-q.Linear.Loc[j])/(b.Hi-b.Lo))
		}
	}
	var logJac, r2 float64
	for k := range logProbs {
		if k == 0 || q.mapOf(k) != q.mapOf(k-1) {
			logJac = q.mapOf(k).Inverse(q.z, q.y, q.buffer)
			r2 = floats.Dot(q.z, q.z)
		}
		if logProbs[k] = math.Inf(-1); vec.Finite(logJac, r2) {
			logProbs[k] = q.logConstants[k] + q.Tails[k].LogKernel(r2, len(y)) - logJac
		}
	}
	return logProbs
}

// LogProb returns the log density at y.
func (q *Density) LogProb(y []float64) float64 {
	if q.site.u[Free] = y; q.parts[Natural] != nil {
		q.site.logJac[Natural] = q.Space.To(Natural, q.site.u[Natural], y)
	}
	return q.At(&q.site)
}

// At returns the log density at a site.
func (q *Density) At(s *Site) float64 { return q.split(nil, s, q.mapped(s.u[Free])) }

// split is At, given what mapped returns. If resp is not nil, it is set to each
// part's share of the density.
func (q *Density) split(resp []float64, s *Site, mapped [mapParts]float64) float64 {
	var terms [mapParts + charts]float64
	var values [charts][]float64
	var sums [charts]float64
	for k, v := range mapped {
		terms[k] = v + q.logShares[k]
	}
	for c, kernels := range q.kernels {
		values[c], terms[mapParts+c] = kernels.At(s.u[c]), math.Inf(-1)
		if sums[c] = floats.Sum(values[c]); sums[c] > 1e-300 {
			terms[mapParts+c] = math.Log(sums[c]) + q.logUnit[c] + s.logJac[c]
		}
	}
	logProb := normalise(terms[:])
	if resp != nil {
		clear(resp[copy(resp, terms[:mapParts]):])
		for c, parts := range q.parts {
			for i := 0; i < len(parts) && terms[mapParts+c] > 0; i++ {
				resp[parts[i]] = values[c][i] * (terms[mapParts+c] / sums[c])
			}
		}
	}
	return logProb
}

// normalise turns log terms into shares of their sum, and returns its log. A
// term that is NaN, from an overflow far out, counts as zero.
func normalise(terms []float64) float64 {
	top := math.Inf(-1)
	for k, v := range terms {
		if v > top {
			top = v
		} else if math.IsNaN(v) {
			terms[k] = math.Inf(-1)
		}
	}
	if math.IsInf(top, 0) {
		clear(terms)
		return top
	}
	var sum float64
	for k, v := range terms {
		if terms[k] = 0; v > top-600 {
			terms[k] = math.Exp(v - top)
			sum += terms[k]
		}
	}
	floats.Scale(1/sum, terms)
	return top + math.Log(sum)
}

// Draw sets y to a draw, or reports that it fell outside the space.
func (q *Density) Draw(y []float64, rng *rand.Rand) bool {
	k, tails := 0, transport.StudentT{Nu: blobNu(len(y)), Scale: 1}
	for u := rng.Float64() - q.Shares[0]; u >= 0 && k < len(q.Shares)-1; u -= q.Shares[k] {
		k++
	}
	if k < mapParts {
		tails = q.Tails[k]
	}
	if tails.Draw(q.z, rng); k < mapParts {
		q.mapOf(k).Forward(y, q.z, q.buffer)
		// Far out, a scale can fall below the rounding of its mean. The density of
		// such a point cannot be computed, and would seem far too low.
		q.mapOf(k).Inverse(q.y, y, q.buffer)
		return floats.Distance(q.y, q.z, 1) < 0.1 && q.Space.within(y, q.Linear.Loc)
	}
	b := q.Blobs[k-mapParts]
	b.Colour(q.z)
	floats.Add(q.z, b.Loc)
	return q.Space.within(q.z, b.Loc) && q.Space.From(b.Chart, y, q.z) && vec.Finite(y...)
}
