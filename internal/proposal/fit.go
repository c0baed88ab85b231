package proposal

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// noWeight is a share of the points' weight that is as good as none.
	noWeight = 1e-6
	// noPull is the pull of a point on a component that is not worth its arithmetic.
	noPull = 2e-5
	// mostShareChange limits the factor by which a share changes in one step.
	mostShareChange = 10
	// soleCover bounds the loss from dropping the only component at a point: its density
	// is taken to fall to this share, and not to zero.
	soleCover = 0.01
	// Two components can each make the other needless, so only one in prunedOneIn goes at once.
	prunedOneIn = 3
	// A component takes half of a step when it has an effective point for every dimsPerPoint
	// elements of its scale matrix, or two for each dimension if that is more.
	dimsPerPoint = 5
	// Beyond inflatedDim the inflation falls, since the mass lies in an ever thinner shell.
	inflatedDim = 10
	// Weights are truncated until that keeps nearlyAll of their sum. Each round can cut one by
	// a factor of √n, so mostTruncations will do for any that has been seen.
	nearlyAll, mostTruncations = 0.9, 10
)

// Weighted is a point, the target's log density there, and the log of the density of such
// points, which is their law times their number.
type Weighted struct {
	*Site
	LogP, LogG float64
}

// Fit returns m after some steps of weighted EM on its components and shares, less the
// components that do no good. The part that best covers each of peaks is kept, however light
// that mode is: the chains would have no other way to reach it.
//
// Plain EM moves each part to the mean of the points, weighted by the target. But the same
// points weighted by the mixture itself should give back the part as it is, and what they
// give instead is noise that both means share. Moving by the difference cancels it, wholly
// so once the fit is perfect. It also makes the step right for a component that a bound cuts.
func (s Settings) Fit(m *Mixture, points []Weighted, peaks [][]float64, steps int) *Mixture {
	f := &fitter{Settings: s, m: m, points: points, peaks: peaks, target: make([]float64, len(points)), self: make([]float64, len(points))}
	q := m.Density()
	for _, p := range points {
		f.mapped = append(f.mapped, q.recall(p.Site))
	}
	for step := range steps {
		if s.Stop != nil && s.Stop() || !f.expect() {
			break
		}
		f.maximise(step == steps-2) // The last step makes up for what is pruned.
	}
	return f.m
}

// fitter is one run of EM.
type fitter struct {
	Settings
	m      *Mixture
	points []Weighted
	peaks  [][]float64
	mapped [][mapParts]float64 // by point, the log density of each of the maps' parts

	responsibilities []float64 // by point, each part's share of the mixture there
	target, self     []float64 // each point's weight under the target and under the mixture
}

func (f *fitter) responsibilitiesAt(i int) []float64 {
	parts := len(f.m.Shares)
	return f.responsibilities[i*parts:][:parts]
}

// expect is the E step. It reports whether the points have any weight.
func (f *fitter) expect() bool {
	q := f.m.Density()
	f.responsibilities = vec.Resize(f.responsibilities, len(f.m.Shares)*len(f.points))
	for i, p := range f.points {
		f.target[i] = p.LogP - p.LogG
		f.self[i] = q.split(f.responsibilitiesAt(i), p.Site, f.mapped[i]) - p.LogG
	}
	if !vec.Finite(normalise(f.target), normalise(f.self)) {
		return false
	}
	f.truncate()
	for i, w := range f.target {
		if w > 0 {
			f.target[i] *= math.Pow(min(w/f.self[i], f.MostEmphasised), f.Emphasis)
		}
	}
	floats.Scale(1/floats.Sum(f.target), f.target)
	return true
}

// truncate limits the points' weights under the mixture to √n times their mean (Ionides, J. Comput.
// Graph. Stat. 17, 2008). A weight is allowed to match the target's, so that the two still cancel.
//
// A narrow component that has closed in on one of the points gives it nearly all the weight. The other
// components would then seem to have none, and would be given the maps' share to make up for it. That
// weight also inflates the mean, so the limit is applied again for as long as it cuts much.
func (f *fitter) truncate() {
	limit := 1 / math.Sqrt(float64(len(f.points)))
	for range mostTruncations {
		for i, w := range f.self {
			f.self[i] = min(w, max(limit, f.target[i]))
		}
		kept := floats.Sum(f.self)
		floats.Scale(1/kept, f.self)
		if kept > nearlyAll {
			return
		}
	}
}

// claim is what the points say of one part.
type claim struct {
	wanted, given float64 // the weight of its points, under the target and under the mixture
	// wantedSquares and givenSquares are the sums of the squares of their terms.
	wantedSquares, givenSquares float64
	loss                        float64 // the rise in the mean importance weight, were it dropped
}

func (f *fitter) claims() []claim {
	claims := make([]claim, len(f.m.Shares))
	for i, w := range f.target {
		for k, r := range f.responsibilitiesAt(i) {
			c := &claims[k]
			c.wanted += w * r
			c.given += f.self[i] * r
			c.wantedSquares += w * r * w * r
			c.givenSquares += f.self[i] * r * f.self[i] * r
			c.loss += w * r * r / (1 + soleCover - r)
		}
	}
	// A new map may put much of its mass where there are no points yet, and must not seem the
	// cheaper for that.
	for k := range mapParts {
		claims[k].given = max(claims[k].given, f.m.Shares[k])
	}
	return claims
}

// maximise is the M step.
func (f *fitter) maximise(prune bool) {
	claims := f.claims()
	next := f.m.With(nil, nil)
	for k, c := range claims {
		next.Shares[k] *= vec.Clip((c.wanted+noWeight)/(c.given+noWeight), 1.0/mostShareChange, mostShareChange)
		if k >= mapParts && c.wanted > noWeight {
			next.Components[k-mapParts] = f.moved(k, c)
		}
	}
	if prune {
		next = f.pruned(next, claims[mapParts:])
	}
	next.normalise()
	for k, share := range next.Shares {
		least := f.LeastMapShare
		if k >= mapParts {
			least = min(f.LeastComponentShare, f.MostLeastShares/float64(len(next.Components)))
		}
		next.Shares[k] = max(share, least)
	}
	next.normalise()
	f.m = next
}

// moved returns the component that is part k after a step. The fewer its effective points,
// the less of the step it takes.
func (f *fitter) moved(k int, cl claim) *Component {
	c, d := f.m.Components[k-mapParts], f.m.Space.Dim()
	selfShare := min(cl.wanted/cl.given, 1)
	count := cl.wanted * cl.wanted / max(cl.wantedSquares, selfShare*selfShare*cl.givenSquares)
	trust := count / (count + float64(d*max(2, d/dimsPerPoint)))
	shift, stretch := f.moments(k, cl, trust)

	// In standard coordinates the scale matrix goes from I to I + A. Adding A²/2 keeps it positive.
	scale := mat.NewSymDense(d, nil)
	for j := range d {
		scale.SetSym(j, j, 1+f.Inflation*min(1, 2*trust)*min(1, inflatedDim/float64(d)))
	}
	scale.AddSym(scale, stretch)
	scale.SymRankK(scale, 0.5, stretch)
	step := NewComponent(c.In, make([]float64, d), scale)
	if step == nil {
		return c
	}

	next := &Component{In: c.In, Loc: shift, White: make([]float64, len(c.White))}
	for j := range d {
		for l, v := range step.row(j) {
			floats.AddScaled(next.row(j)[:l+1], v, c.row(l))
		}
	}
	c.Colour(next.Loc)
	floats.Add(next.Loc, c.Loc)
	f.m.Space.Clip(c.In, next.Loc)
	return cmp.Or(next.normalised(), c)
}

// moments returns the changes of the mean and of the scale matrix of part k, in its
// standard coordinates.
func (f *fitter) moments(k int, cl claim, trust float64) (shift []float64, stretch *mat.SymDense) {
	c, d := f.m.Components[k-mapParts], f.m.Space.Dim()
	nu := componentNu(d)
	unit := trust / max(cl.wanted, cl.given)
	selfShare := min(cl.wanted/cl.given, 1)
	z := make([]float64, d)
	shift = make([]float64, d)
	squares := make([]float64, d*d)
	total := 0.0
	for i, w := range f.target {
		pull := unit * f.responsibilitiesAt(i)[k] * (w - selfShare*f.self[i])
		if math.Abs(pull) < noPull {
			continue
		}
		total += pull
		r2 := c.standardise(z, f.points[i].Site, f.m.Space)
		pull *= (nu + float64(d)) / (nu + r2) // A Student-t discounts far points.
		for j, v := range z {
			v *= pull
			shift[j] += v
			row := squares[j*d:][:j+1]
			for l, x := range z[:len(row)] {
				row[l] += v * x
			}
		}
	}
	stretch = mat.NewSymDense(d, nil)
	for j := range d {
		squares[j*d+j] -= total
		for l := range j + 1 {
			stretch.SetSym(j, l, squares[j*d+l]-shift[j]*shift[l])
		}
	}
	return shift, stretch
}

// coverOfPeaks reports, for each part, whether it has the most density of all at some peak.
func (f *fitter) coverOfPeaks() []bool {
	q := f.m.Density()
	covers, responsibilities := make([]bool, len(f.m.Shares)), make([]float64, len(f.m.Shares))
	for _, y := range f.peaks {
		site := f.m.Space.Site(y)
		q.split(responsibilities, site, q.mapped(site))
		covers[floats.MaxIdx(responsibilities)] = true
	}
	return covers
}

// pruned returns m without the components whose loss would raise the weights least.
func (f *fitter) pruned(m *Mixture, claims []claim) *Mixture {
	order := make([]int, len(claims))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(claims[a].loss, claims[b].loss) })
	coversPeak := f.coverOfPeaks()[mapParts:]
	next := &Mixture{Space: m.Space, Maps: m.Maps, Shares: slices.Clone(m.Shares[:mapParts])}
	for rank, k := range order {
		surplus := len(order)-rank > f.MostComponents
		useless := claims[k].loss < f.PruneTolerance && !coversPeak[k] && rank <= len(order)/prunedOneIn
		if !surplus && !useless {
			next.Components = append(next.Components, m.Components[k])
			next.Shares = append(next.Shares, m.Shares[mapParts+k])
		}
	}
	return next
}
