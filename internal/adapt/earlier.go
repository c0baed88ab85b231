package adapt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// EarlierSettings holds the tuning values for learning from the draws of an earlier fit.
type EarlierSettings struct {
	// Tested is how many are evaluated to see whether they resemble draws of this target. It is
	// enough for a median and a rough variance.
	Tested int
	// LeastVariance is the variance of their log densities, for each dimension, below which they
	// are far too narrow. Draws of a Gaussian have a half.
	LeastVariance float64
	// BudgetShare is the most that they may take of what the search has left.
	BudgetShare float64
	// Growth is the factor by which more are evaluated, while the variance of the log weights
	// under the maps is above GoodEnough. An easy target then pays for few.
	Growth, GoodEnough float64
	// The mixture gets a component for every DrawsPerDim·d of them, up to MostComponents.
	DrawsPerDim, MostComponents int
	// ComponentShare is the first share of those together. They are then fitted Rounds times.
	ComponentShare float64
	Rounds         int
	// FirstEpoch, times their number, is the least size of the first epoch. A short one would
	// undo what was learnt from them.
	FirstEpoch float64
}

func earlierDefaults() EarlierSettings {
	return EarlierSettings{
		Tested: 40, LeastVariance: 0.1, BudgetShare: 0.25, Growth: 4, GoodEnough: 0.3,
		DrawsPerDim: 10, MostComponents: 24, ComponentShare: 0.5, Rounds: 5, FirstEpoch: 0.5,
	}
}

// Recall returns the first state with its proposal fitted to the draws of an earlier fit, which
// it evaluates anew. If they do not resemble this target's, they are only candidates for the audit.
//
// The draws go into no importance sample and no test of mixing, and the first epoch is still
// warm-up. The search's peaks keep their components, since the earlier fit may lack them.
func (l *Learner) Recall(o *oracle.Oracle, first *State, draws [][]float64) *State {
	set := l.Earlier
	draws = vec.Thin(draws, int(set.BudgetShare*float64(o.Left())))
	if len(draws) < set.Tested || first.Peaks == nil || o.Exhausted() {
		return first
	}
	old := &recalled{draws: draws, values: map[int]float64{}, peak: floats.Min(oracle.LogDensities(first.Peaks))}
	s := *first
	tested := old.evaluate(o, set.Tested)
	if s.Weighs {
		s.Archive.Candidates = slices.Concat(s.Archive.Candidates, old.notAbsurd(tested))
	}
	if !l.resemble(tested, old.peak) || l.fitsAlready(first, old.notAbsurd(tested)) {
		return &s
	}

	k, peaks := *first.Kernel, first.Kernel.Proposal
	k.Moves = slices.Clone(k.Moves)
	k.Proposal = proposal.New(peaks.Space).WithMaps(peaks.Maps, 1)
	s.Kernel = &k
	points, fitted := l.fitMapsTo(o, &s, old)
	if points == nil {
		return first
	}
	if !fitted && l.Audits() {
		k.Proposal = l.withComponents(k.Proposal, points)
	}
	count := len(peaks.Components)
	k.Proposal = k.Proposal.With(peaks.Components, slices.Repeat([]float64{l.PeakShare / float64(count)}, count))
	k.Region = k.Region.Including(oracle.Positions(points)...)
	if s.Weighs {
		s.Archive.Candidates = slices.Concat(first.Archive.Candidates, points)
	}
	s.Size = max(s.Size, set.FirstEpoch*float64(len(points)))
	l.plan(&s, l.firstSpend(), 0)
	return &s
}

// fitMapsTo fits the maps of s to ever more of the old draws, until they fit well or there are no
// more. It returns those that it used, or nil if too few have any density.
func (l *Learner) fitMapsTo(o *oracle.Oracle, s *State, old *recalled) (points []oracle.Point, fitted bool) {
	for n := s.Size; ; n *= l.Earlier.Growth {
		points = old.notAbsurd(old.evaluate(o, int(n)))
		if len(points) < l.Earlier.Tested {
			return nil, false
		}
		e := l.asEpoch(points)
		s.Rest, s.Fits = 0, 0
		l.refitMaps(o.Part(0), s, e, nil) // With no budget nothing is scattered, and no random numbers are needed.
		fitted = l.logWeightVar(s.Kernel.Proposal.Maps.Better(), e.Draws) < l.Earlier.GoodEnough
		if fitted || len(old.values) == len(old.draws) {
			return e.Draws, fitted
		}
	}
}

// recalled is the draws of an earlier fit, and the values of those that have been evaluated.
type recalled struct {
	draws  [][]float64
	values map[int]float64
	// peak is the log density at the lowest of the peaks that may have mass. The highest may be far
	// down the neck of a funnel.
	peak float64
}

// evaluate returns from n to 2n evenly spaced draws with their values, in order.
func (r *recalled) evaluate(o *oracle.Oracle, n int) (points []oracle.Point) {
	stride := 1
	for len(r.draws)/(2*stride) >= n { // With powers of two, each set holds the smaller ones.
		stride *= 2
	}
	var unknown []int
	for i := 0; i < len(r.draws); i += stride {
		if _, known := r.values[i]; !known {
			unknown = append(unknown, i)
		}
	}
	values := o.Eval(len(unknown), func(y []float64, i int) { copy(y, r.draws[unknown[i]]) })
	for i, v := range values {
		r.values[unknown[i]] = v
	}
	for i := 0; i < len(r.draws); i += stride {
		points = append(points, oracle.Point{Y: r.draws[i], LogP: r.values[i]})
	}
	return points
}

// notAbsurd leaves out the points that are twice as far below the peak as an outlier chain is, such
// as those of a mode that has gone. The mouth of a funnel is not so low.
func (r *recalled) notAbsurd(points []oracle.Point) []oracle.Point {
	floor := r.peak - float64(2*(outlierGap+len(r.draws[0])))
	return slices.DeleteFunc(slices.Clone(points), func(p oracle.Point) bool { return p.LogP < floor })
}

// resemble reports whether some points could be draws of a target like this one. They cannot if
// most are as far below the peak as an outlier chain, or if their densities hardly differ.
func (l *Learner) resemble(points []oracle.Point, peak float64) bool {
	logP, d := oracle.LogDensities(points), l.dim()
	if vec.Quantiles(logP, 0.5)[0] < peak-float64(outlierGap+d) {
		return false
	}
	possible := slices.DeleteFunc(logP, func(v float64) bool { return math.IsInf(v, -1) })
	return stat.Variance(possible, nil) > l.Earlier.LeastVariance*float64(d)
}

// fitsAlready reports whether the search's Gaussian leaves nothing to learn at some points.
func (l *Learner) fitsAlready(s *State, points []oracle.Point) bool {
	return l.logWeightVar(s.Kernel.Proposal.Maps.Linear, unwrap(points, l.Space.Periods())) < l.Exact
}

// logWeightVar returns the variance of the log weights of some points, under a map and the base
// distribution that suits it best.
func (l *Learner) logWeightVar(m transport.Map, points []oracle.Point) float64 {
	f := &mapFit{Learner: l, Sample: Sample{points, float64(len(points))}}
	return f.best(f.compare(m)).LogWeightVar
}

// asEpoch returns some points as the draws of one chain.
func (l *Learner) asEpoch(points []oracle.Point) *epoch {
	e := &epoch{chains: [][]oracle.Point{points}, axisTries: make([]float64, l.dim())}
	e.Draws = unwrap(points, l.Space.Periods())
	e.measureESS()
	return e
}

// withComponents returns a mixture of maps alone with components that are fitted to some draws.
func (l *Learner) withComponents(m *proposal.Mixture, draws []oracle.Point) *proposal.Mixture {
	components := l.localComponents(m, draws)
	if components == nil {
		return m
	}
	fitted := proposal.New(m.Space, components...).WithComponentShare(l.Earlier.ComponentShare).WithMaps(m.Maps, 1)
	points := make([]proposal.Weighted, len(draws))
	for i, p := range draws {
		points[i] = proposal.Weighted{Site: m.Space.Site(p.Y), LogP: p.LogP, LogG: p.LogP}
	}
	for range l.Earlier.Rounds {
		fitted = l.Mixture.Fit(fitted, points, nil, l.StepsAfter)
	}
	return fitted
}

// localComponents returns components with the moments of the neighbours of evenly spaced draws.
// They alternate between the two parameterisations.
func (l *Learner) localComponents(m *proposal.Mixture, draws []oracle.Point) (components []*proposal.Component) {
	set, d := l.Earlier, l.dim()
	count := min(set.MostComponents, len(draws)/(set.DrawsPerDim*d))
	standard := make([][]float64, len(draws))
	for i, p := range draws {
		standard[i] = make([]float64, d)
		m.Maps.Linear.Inverse(standard[i], p.Y, nil)
	}
	distances, order := make([]float64, len(draws)), make([]int, len(draws))
	for k := range count {
		centre := k * len(draws) / count
		for i, z := range standard {
			distances[i] = floats.Distance(z, standard[centre], 2)
		}
		floats.ArgsortStable(distances, order)
		var neighbours [][]float64
		for _, i := range order[:len(draws)/count] {
			neighbours = append(neighbours, draws[i].Y)
		}
		in := proposal.Natural
		if k%2 == 1 {
			in = proposal.Unconstrained
		}
		if c := m.Space.Moments(in, neighbours, draws[centre].Y); c != nil {
			components = append(components, c)
		}
	}
	return components
}
