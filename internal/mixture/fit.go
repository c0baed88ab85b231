package mixture

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	maxBlobs = 60
	// useless is the rise in the mean weight, were a blob dropped, below which it is.
	useless = 0.002
	// inflate widens a blob at each step. Points are few beside its coefficients, and
	// a blob that is too narrow costs far more than one that is too wide.
	inflate = 0.04
	// The least shares: of each part from the maps, and of the blobs together.
	leastMapped, leastBlobs = 0.01, 0.1
)

// Weighted is a point, the target's log density there, and the log of the
// density of such points, which is their law times their number.
type Weighted struct {
	*Site
	LogP, LogG float64
}

// Fit returns m after some steps of weighted EM on its blobs and shares, less
// the blobs that do no good.
//
// Plain EM moves each part to the mean of the points, weighted by the target.
// But the same points weighted by the mixture itself should give back the part
// as it is, and what they give instead is noise that both means share. Moving by
// the difference cancels it, wholly so once the fit is perfect. It also makes
// the step right for a blob that a bound cuts.
func (m *Mixture) Fit(points []Weighted, steps int) *Mixture {
	f := newFitter(m, points)
	for step := range steps {
		if !f.weigh() {
			break
		}
		f.update(step == steps-2)
	}
	return f.m
}

type fitter struct {
	m      *Mixture
	points []Weighted
	mapped [][mapParts]float64 // by point, the log density of each of the maps' parts

	resp         []float64 // by point, each part's share of the mixture there
	target, self []float64 // each point's weight under the target and under the mixture
}

func newFitter(m *Mixture, points []Weighted) *fitter {
	f, q := &fitter{m: m, points: points, target: make([]float64, len(points)), self: make([]float64, len(points))}, m.Density()
	for _, p := range points {
		f.mapped = append(f.mapped, q.mapped(p.u[Free]))
	}
	return f
}

// standard sets z to point i in the standard coordinates of b.
func (f *fitter) standard(z []float64, i int, b *Blob) (r2 float64) {
	f.m.Space.Offset(z, f.points[i].u[b.Chart], b.Loc)
	return b.Whiten(z)
}

// weigh is the E step. It reports whether the points have any weight.
func (f *fitter) weigh() bool {
	parts, q := len(f.m.Shares), f.m.Density()
	f.resp = vec.Resize(f.resp, parts*len(f.points))
	for i, p := range f.points {
		f.target[i], f.self[i] = p.LogP-p.LogG, q.split(f.resp[i*parts:][:parts], p.Site, f.mapped[i])-p.LogG
	}
	if !vec.Finite(normalise(f.target), normalise(f.self)) {
		return false
	}
	// A chain sticks where the mixture falls short, so such points count for more.
	for i, w := range f.target {
		if w > 0 {
			f.target[i] *= math.Sqrt(min(w/f.self[i], 30))
		}
	}
	floats.Scale(1/floats.Sum(f.target), f.target)
	return true
}

// update is the M step.
func (f *fitter) update(prune bool) {
	parts := len(f.m.Shares)
	wanted, given, squares, need := make([]float64, parts), make([]float64, parts), make([]float64, parts), make([]float64, parts)
	for i, w := range f.target {
		for k, r := range f.resp[i*parts:][:parts] {
			wanted[k] += w * r
			given[k] += f.self[i] * r
			squares[k] += w * r * w * r
			need[k] += w * r * r / (1.01 - r)
		}
	}
	next := *f.m
	next.Blobs, next.Shares = slices.Clone(f.m.Blobs), slices.Clone(f.m.Shares)
	for k := range parts {
		const none = 1e-6
		next.Shares[k] *= vec.Clip((wanted[k]+none)/(given[k]+none), 0.1, 10)
		if k >= mapParts && wanted[k] > none {
			count := wanted[k] * wanted[k] / squares[k]
			trust := count / (count + 2*float64(len(f.m.Space)))
			next.Blobs[k-mapParts] = f.moved(k, trust, max(wanted[k], given[k]), wanted[k]/given[k])
		}
	}
	if prune {
		next.prune(need[mapParts:])
	}
	floats.Scale(1/floats.Sum(next.Shares), next.Shares)
	for k := range next.Shares {
		least := leastMapped
		if k >= mapParts {
			least = leastBlobs / float64(max(20, len(next.Blobs)))
		}
		next.Shares[k] = max(next.Shares[k], least)
	}
	floats.Scale(1/floats.Sum(next.Shares), next.Shares)
	f.m = &next
}

// moved returns the blob that is part k after a step, of which trust is taken. weight
// is that of its points, and ratio their weight under the target over that under the mixture.
func (f *fitter) moved(k int, trust, weight, ratio float64) *Blob {
	b, d, parts := f.m.Blobs[k-mapParts], len(f.m.Space), len(f.m.Shares)
	z, shift, stretch, total := make([]float64, d), make([]float64, d), make([]float64, d*d), 0.0
	for i, w := range f.target {
		c := trust / weight * f.resp[i*parts+k] * (w - min(ratio, 1)*f.self[i])
		if math.Abs(c) < 2e-5 {
			continue
		}
		total += c
		c *= (blobNu(d) + float64(d)) / (blobNu(d) + f.standard(z, i, b))
		for j, v := range z {
			v *= c
			shift[j] += v
			row := stretch[j*d:][:j+1]
			for l, x := range z[:len(row)] {
				row[l] += v * x
			}
		}
	}
	// In standard coordinates the scale matrix goes from I to I + A. Adding A²/2
	// keeps it positive.
	a := mat.NewSymDense(d, nil)
	for j := range d {
		stretch[j*d+j] -= total
		for l := range j + 1 {
			a.SetSym(j, l, stretch[j*d+l]-shift[j]*shift[l])
		}
	}
	scale := mat.NewSymDense(d, nil)
	for j := range d {
		scale.SetSym(j, j, 1)
	}
	scale.ScaleSym(1+inflate*min(1, 2*trust), scale)
	scale.AddSym(scale, a)
	scale.SymRankK(scale, 0.5, a)
	step := NewBlob(b.Chart, make([]float64, d), scale)
	if step == nil {
		return b
	}
	next := &Blob{Chart: b.Chart, Loc: shift, White: make([]float64, len(b.White))}
	for j := range d {
		for l, v := range step.row(j) {
			floats.AddScaled(next.row(j)[:l+1], v, b.row(l))
		}
	}
	b.Colour(next.Loc)
	for j := range d {
		lo, hi := f.m.Space.Range(b.Chart, j)
		next.Loc[j] = vec.Clip(next.Loc[j]+b.Loc[j], lo, hi)
	}
	return cmp.Or(next.normalised(), b)
}

// prune drops the blobs whose loss would raise the weights least, by need.
// Two blobs can each make the other needless, so only a third go at once.
func (m *Mixture) prune(need []float64) {
	order := make([]int, len(need))
	floats.Argsort(slices.Clone(need), order)
	drop := make([]bool, len(need))
	for n, k := range order {
		drop[k] = len(need)-n > maxBlobs || need[k] < useless && n <= len(need)/3
	}
	blobs, shares := m.Blobs[:0], m.Shares[:mapParts]
	for k, b := range m.Blobs {
		if !drop[k] {
			blobs, shares = append(blobs, b), append(shares, m.Shares[mapParts+k])
		}
	}
	m.Blobs, m.Shares = blobs, shares
}
