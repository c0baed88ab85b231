package grow

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

const (
	trails = 6 // followed at once
	waves  = 8 // of births, at most
	picks  = 2 // waves that may start new trails
	// lacking is the factor by which the target exceeds the reference where that lacks its mass.
	lacking = 5
	// worthMore is the share of the mass that a blob must find for its trail to go on.
	worthMore = 0.001
	// nominal is the fresh points of a typical trial, against which a blob's own are set.
	nominal = 3000
	// leastShare is what a new blob gets, so that the fit can tell whether it is of use.
	leastShare = 0.005
)

// Found is what an exploration turned up.
type Found struct {
	Blobs  []*mixture.Blob
	Shares []float64 // for each in the reference
	Mass   float64   // the share of the target that they found and the reference lacked
}

// suspect is a point at which the reference may fall short.
type suspect struct {
	stage.Point
	site     *mixture.Site
	logCover float64 // the reference's density, with the new blobs
	stretch  float64 // if not 0, how many times wider than the draws a blob here may be
}

// explorer is one exploration.
type explorer struct {
	*Archive
	Found
	o     *stage.Oracle
	rng   *rand.Rand
	q     *mixture.Density
	whole [2]*mixture.Blob // by chart
	logZ  float64

	scale    []float64  // of each free coordinate
	followed []*suspect // the first head of each trail
}

// Allowance returns the evaluations for an exploration after a window of the given
// size. A birth costs d² of them, so blobs that the fit has found little use for earn less.
func Allowance(m *mixture.Mixture, window float64) int64 {
	if len(m.Blobs) == 0 {
		return int64(window)
	}
	return int64(window * vec.Clip(3*floats.Sum(m.Shares[len(m.Shares)-len(m.Blobs):]), 0.25, 1))
}

// Explore goes to the points at which m lacks the target's mass, and looks beyond them.
//
// It puts a blob at each of the heaviest few, and draws from that. While a blob's
// draws find mass that m lacks, another is put at the heaviest of them, which
// walks along a thin arm.
func (a *Archive) Explore(o *stage.Oracle, m *mixture.Mixture, draws []stage.Point, rng *rand.Rand) Found {
	return a.explore(o, m, draws, false, rng)
}

// Audit is an exploration that suspects lighter points too, and also looks far out.
func (a *Archive) Audit(o *stage.Oracle, m *mixture.Mixture, draws []stage.Point, rng *rand.Rand) Found {
	return a.explore(o, m, draws, true, rng)
}

func (a *Archive) explore(o *stage.Oracle, m *mixture.Mixture, draws []stage.Point, audit bool, rng *rand.Rand) Found {
	e := &explorer{Archive: a, o: o, rng: rng, q: m.Density(), logZ: a.logMass()}
	for c := range e.whole {
		e.whole[c] = spread(m.Space, mixture.Chart(c), draws, m.Linear)
	}
	if !vec.Finite(e.logZ) || slices.Contains(e.whole[:], nil) {
		return Found{}
	}
	for j := range m.Space {
		e.scale = append(e.scale, m.Linear.SD(j))
	}
	var leads []stage.Point
	var heads, far []*suspect
	heavy := float64(lacking)
	if audit {
		heavy = 2
	}
	o.Together(2, func(o *stage.Oracle, i int) {
		if i == 0 {
			leads = e.leads(o, draws)
		} else if audit {
			far = e.afar(o, draws)
		}
	})
	suspects := e.suspects(slices.Concat(a.Witnesses, leads, draws))
	for wave := 0; wave < waves && !o.Dry(); wave++ {
		if wave < picks {
			heads, far = append(e.heaviest(heads, suspects, heavy), far...), nil
		}
		if len(heads) == 0 {
			break
		}
		heads = e.follow(heads, suspects)
	}
	// A witness stays for as long as it is unexplained.
	a.Witnesses = nil
	for _, s := range suspects[:min(len(suspects), 100)] {
		a.Witnesses = append(a.Witnesses, s.Point)
	}
	return e.Found
}

// suspects returns those of the samples and of others that m underrates, worst
// first. A place counts as covered by all that was ever drawn there, so that a
// tail which has proved empty does not crowd out the mouth of an arm.
func (e *explorer) suspects(others []stage.Point) (all []*suspect) {
	var drawn float64
	for _, p := range e.Proposals {
		drawn += p.Count
	}
	consider := func(p stage.Point, site *mixture.Site, logG float64) {
		if logCover := max(e.q.At(site), logG-math.Log(drawn)); p.LogP-e.logZ > logCover {
			all = append(all, &suspect{Point: p, site: site, logCover: logCover})
		}
	}
	sites, logG := e.logProposals(e.q.Space, others)
	for i, p := range others {
		consider(p, sites[i], logG[i])
	}
	for _, s := range e.Samples {
		consider(s.Point, s.in(e.q.Space), s.LogG)
	}
	slices.SortStableFunc(all, byWeight)
	all = slices.CompactFunc(all, func(a, b *suspect) bool { return slices.Equal(a.Y, b.Y) })
	return all[:min(len(all), 500)]
}

func byWeight(a, b *suspect) int { return cmp.Compare(b.LogP-b.logCover, a.LogP-a.logCover) }

// heaviest adds to heads the worst of the suspects that lie apart from each other,
// and from those that have been followed.
func (e *explorer) heaviest(heads, suspects []*suspect, heavy float64) []*suspect {
	offset := make([]float64, len(e.scale))
	for _, s := range slices.SortedStableFunc(slices.Values(suspects), byWeight) {
		if len(heads) >= trails || s.LogP-e.logZ-s.logCover < math.Log(heavy) {
			break
		}
		if !slices.ContainsFunc(e.followed, func(h *suspect) bool {
			e.q.Space.Offset(offset, s.Y, h.Y)
			floats.Div(offset, e.scale)
			return floats.Dot(offset, offset) < 0.5*float64(len(offset)) && s.LogP < h.LogP+2
		}) {
			heads, e.followed = append(heads, s), append(e.followed, s)
		}
	}
	return heads
}

// follow gives birth at each head, and returns the heads of the trails that go on.
func (e *explorer) follow(heads, suspects []*suspect) (next []*suspect) {
	space := e.q.Space
	d := len(space)
	each := 10 * max(d, 3)
	heads = heads[:min(len(heads), int(e.o.Left())/(each+d*(d+7)/2))]
	blobs, charts := make([]*mixture.Blob, len(heads)), make([]mixture.Chart, len(heads))
	for i := range charts {
		if !space.Bounded() || heads[i].stretch > 0 || e.rng.Float64() < 0.3 {
			charts[i] = mixture.Free
		}
	}
	e.o.Together(len(heads), func(o *stage.Oracle, i int) {
		blobs[i] = birth(o, space, e.whole[charts[i]].Stretched(max(1, heads[i].stretch)), heads[i].Point)
	})
	for i := len(blobs) - 1; i >= 0; i-- {
		if blobs[i] == nil {
			blobs, heads = slices.Delete(blobs, i, i+1), slices.Delete(heads, i, i+1)
		}
	}
	if len(blobs) == 0 {
		return nil
	}
	var ys [][]float64
	var parents []int
	for k, b := range blobs {
		q := mixture.New(space, b).Density()
		for range each {
			if y := make([]float64, d); q.Draw(y, e.rng) {
				ys, parents = append(ys, y), append(parents, k)
			}
		}
	}
	points := stage.Points(ys, e.o.List(ys))
	if e.o.Dry() {
		return nil
	}
	litter := mixture.New(space, blobs...)
	samples := e.Add(litter, each*len(blobs), points)
	e.logZ = e.logMass()

	// A point counts as found if neither the reference nor an earlier blob would
	// have drawn it nearly as often as the target does.
	before, now := mixture.New(space, e.Blobs...).Density(), litter.Density()
	logShare := math.Log(float64(each) / nominal)
	cover := func(q *mixture.Density, s *suspect) float64 {
		return q.At(s.site) + logShare + math.Log(float64(len(q.Blobs)))
	}
	found := make([]float64, len(blobs))
	next = make([]*suspect, len(blobs))
	for i, p := range samples {
		k, s := parents[i], &suspect{Point: p.Point, site: p.site, stretch: heads[parents[i]].stretch}
		if s.logCover = vec.LogAdd(e.q.At(s.site), cover(before, s)); p.LogP-e.logZ-s.logCover > math.Log(lacking) {
			found[k] += min(1, math.Exp(p.LogP-p.LogG-e.logZ))
			if s.logCover = vec.LogAdd(s.logCover, cover(now, s)); next[k] == nil || byWeight(s, next[k]) < 0 {
				next[k] = s
			}
		}
	}
	for _, s := range suspects {
		s.logCover = vec.LogAdd(s.logCover, cover(now, s))
	}
	for k, mass := range found {
		if mass < worthMore {
			next[k] = nil
		}
		e.Blobs, e.Shares = append(e.Blobs, blobs[k]), append(e.Shares, vec.Clip(mass, leastShare, 1))
		e.Mass += max(0, mass-leastShare)
	}
	return slices.DeleteFunc(next, func(s *suspect) bool { return s == nil })
}

// leads tries points x + s·(a − b), for three draws and a random s, that cross a
// bound and come in at the other end. They find the rest of a mode that the
// bounds cut in two, as they do an angle's.
func (e *explorer) leads(o *stage.Oracle, draws []stage.Point) []stage.Point {
	space := e.q.Space
	d := len(space)
	var ys [][]float64
	u := [3][]float64{make([]float64, d), make([]float64, d), make([]float64, d)}
	for range 30 * d {
		for _, v := range u {
			space.To(mixture.Natural, v, draws[e.rng.IntN(len(draws))].Y)
		}
		floats.Sub(u[1], u[2])
		floats.AddScaled(u[0], e.rng.Float64(), u[1])
		wrapped := false
		for j, v := range u[0] {
			if lo, hi := space.Range(mixture.Natural, j); vec.Finite(lo, hi) && (v < lo || v > hi) {
				u[0][j], wrapped = v-(hi-lo)*math.Floor((v-lo)/(hi-lo)), true
			}
		}
		if y := make([]float64, d); wrapped && space.From(mixture.Natural, y, u[0]) {
			ys = append(ys, y)
		}
	}
	ys = ys[:min(len(ys), int(o.Left()/2))]
	return stage.Points(ys, o.List(ys))
}

// Weights returns the samples as the verdict wants them: each with its share of
// the mass, and the log of the factor by which the target exceeds m there.
func (a *Archive) Weights(m *mixture.Mixture, draws []stage.Point) (mass, excess, drawExcess []float64) {
	q, logZ := m.Density(), a.logMass()
	for _, s := range a.Samples {
		mass, excess = append(mass, math.Exp(s.logWeight()-logZ)), append(excess, s.LogP-logZ-q.At(s.in(m.Space)))
	}
	for _, p := range draws {
		drawExcess = append(drawExcess, p.LogP-logZ-q.LogProb(p.Y))
	}
	return mass, excess, drawExcess
}
