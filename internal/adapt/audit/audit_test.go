package audit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

var plane = proposal.NewSpace(make([]transform.Bound, 2))

// target is a log density of the plane.
type target func(y []float64) float64

func (f target) oracle() *oracle.Oracle { return oracle.Plain(2, f) }

func (f target) at(y ...float64) oracle.Point { return oracle.Point{Y: y, LogP: f(y)} }

// round is a Gaussian of mass 1 about (x, 0).
func round(x, sd float64) target {
	return func(y []float64) float64 {
		return -math.Pow(math.Hypot(y[0]-x, y[1])/sd, 2)/2 - math.Log(2*math.Pi*sd*sd)
	}
}

var bulk = round(0, 1)

// beside returns a density of mass 1 that has the given share in part, and the rest in bulk.
func beside(part target, share float64) target {
	return func(y []float64) float64 { return vec.LogAdd(bulk(y)+math.Log1p(-share), part(y)+math.Log(share)) }
}

// arm has mass 1. It is thin, leaves the bulk along the first axis, and bends away.
func arm(y []float64) float64 {
	const centre, length, width = 9, 4, 0.1
	along, across := (y[0]-centre)/length, (y[1]-y[0]*y[0]/20)/width
	return -(along*along+across*across)/2 - math.Log(2*math.Pi*length*width)
}

// proposalAt returns a nearly Gaussian proposal about (x, 0).
func proposalAt(x, sd float64) *proposal.Mixture {
	base := transport.StudentT{Nu: 100, Scale: 1}
	linear := transport.Diagonal([]float64{x, 0}, []float64{sd, sd})
	return proposal.New(plane).WithMaps(proposal.Maps{Linear: linear, Best: base, Heavy: base, HeavyLinear: base}, 1)
}

// sample adds n draws from m to an archive.
func (f target) sample(a *Archive, m *proposal.Mixture, n int, rng *rand.Rand) {
	q := m.Density()
	var points []oracle.Point
	for range n {
		if y := make([]float64, 2); q.Draw(y, rng) {
			points = append(points, f.at(y...))
		}
	}
	a.Add(m, n, points)
}

// drawsAbout returns n Gaussian points about (x, 0).
func (f target) drawsAbout(x float64, n int, rng *rand.Rand) (draws []oracle.Point) {
	for range n {
		draws = append(draws, f.at(x+rng.NormFloat64(), rng.NormFloat64()))
	}
	return draws
}

// massBeyond returns the archive's estimate of the mass whose first coordinate exceeds x.
func (a *Archive) massBeyond(x float64) (mass float64) {
	for _, s := range a.Samples {
		if s.Y[0] > x {
			mass += math.Exp(s.logMass())
		}
	}
	return mass
}

func TestAnArchiveIsAnImportanceSampleEvenAfterThinning(t *testing.T) {
	const size = 100
	rng, f := rand.New(rand.NewPCG(1, 1)), beside(round(4, 1), 0.3)
	var whole, thinned, unweighted, sizes []float64
	for range 200 {
		var a Archive
		f.sample(&a, proposalAt(0, 1), 300, rng)
		f.sample(&a, proposalAt(3, 3), 100, rng)
		whole = append(whole, a.massBeyond(math.Inf(-1)))
		a.Thin(proposalAt(0, 1), size, rng)
		thinned = append(thinned, a.massBeyond(math.Inf(-1)))
		sizes = append(sizes, float64(len(a.Samples)))
		for i := range a.Samples {
			a.Samples[i].LogKeep = 0
		}
		unweighted = append(unweighted, a.massBeyond(math.Inf(-1)))
	}
	itself := func(v float64) float64 { return v }
	assert.Less(t, stattest.Z(whole, itself, 1), stattest.Limit)
	assert.Less(t, stattest.Z(thinned, itself, 1), stattest.Limit)
	assert.Less(t, stattest.Z(sizes, itself, size), stattest.Limit)
	assert.Greater(t, stattest.Z(unweighted, itself, 1), stattest.Limit)
}

func TestAnArchiveIsNotChangedThroughItsClone(t *testing.T) {
	var a Archive
	rng := rand.New(rand.NewPCG(1, 1))
	bulk.sample(&a, proposalAt(0, 1), 50, rng)
	before, clone := a.logIntegral(), a.Clone()
	bulk.sample(&clone, proposalAt(1, 1), 50, rng)
	assert.Equal(t, before, a.logIntegral())
}

func TestMassIsMissedUnlessMostChainsHaveIt(t *testing.T) {
	const share, far = 0.1, 12
	rng, f, q := rand.New(rand.NewPCG(1, 1)), beside(round(far, 1), share), proposalAt(0, 1)
	var a Archive
	f.sample(&a, q, 2000, rng)
	f.sample(&a, proposalAt(far, 1), 2000, rng)
	home, away := f.drawsAbout(0, 90, rng), f.drawsAbout(far, 10, rng)
	fair := slices.Concat(home, away)
	assert.Nil(t, a.Missed(q, [][]oracle.Point{fair, fair, fair, home}, 3000, Defaults()))

	missed := a.Missed(q, [][]oracle.Point{home, home, home, away}, 3000, Defaults())
	require.NotNil(t, missed, "one chain that is stuck there is no fair share")
	assert.InEpsilon(t, share, missed.Share, stattest.Limit/math.Sqrt(2000))
	assert.InDelta(t, far, missed.Y[0], 5)
}

// explorerOf returns a thorough exploration after chains that saw only the bulk of f.
func explorerOf(f target) *Explorer {
	rng := rand.New(rand.NewPCG(1, 1))
	e := &Explorer{Settings: Defaults(), Archive: new(Archive), Proposal: proposalAt(0, 1), Thorough: true, Rand: rng}
	e.Draws = f.drawsAbout(0, 500, rng)
	f.sample(e.Archive, e.Proposal, 3000, rng)
	return e
}

func (e *Explorer) missed() *Missed {
	return e.Archive.Missed(e.Proposal, [][]oracle.Point{e.Draws}, 3000, e.Settings)
}

func TestAnExplorationFindsNothingWhereNothingIsMissed(t *testing.T) {
	e := explorerOf(bulk)
	found, unfinished := e.Run(bulk.oracle())
	assert.Nil(t, unfinished)
	assert.Zero(t, found.Mass)
	assert.Nil(t, e.missed())
}

func TestAnExplorationWalksAlongABentArm(t *testing.T) {
	const share = 0.2
	f := beside(arm, share)
	e := explorerOf(f)
	require.Zero(t, e.Archive.massBeyond(9))
	found, unfinished := e.Run(f.oracle())
	assert.Nil(t, unfinished)
	assert.Greater(t, found.Mass, share/2)
	assert.NotNil(t, e.missed())
	// Half of the arm lies there. The samples chose their own sources, so they only show its order.
	assert.InDelta(t, math.Log(share/2), math.Log(e.Archive.massBeyond(9)), math.Ln2)
}

func TestAnExplorationFindsASlabUnderASpikeOnlyIfThorough(t *testing.T) {
	f := beside(round(0, 300), 0.3)
	for _, thorough := range []bool{true, false} {
		e := explorerOf(f)
		e.Thorough, e.Allowance = thorough, 100_000
		e.Run(f.oracle())
		assert.Equal(t, thorough, e.missed() != nil)
	}
}

func TestAnExplorationThatIsStillFindingMassSaysSo(t *testing.T) {
	f := beside(arm, 0.2)
	e := explorerOf(f)
	e.Settings.Waves = 1
	_, unfinished := e.Run(f.oracle())
	assert.NotNil(t, unfinished)

	e = explorerOf(f)
	e.Archive = new(Archive)
	_, unfinished = e.Run(f.oracle())
	assert.NotNil(t, unfinished, "it has no samples to go by")
}

// weighFar weighs a peak that the archive's only source never reaches.
func weighFar(share float64) (a *Archive, left []Unweighed, found Found) {
	const far = 30
	rng, f := rand.New(rand.NewPCG(1, 1)), beside(round(far, 1), share)
	a = new(Archive)
	f.sample(a, proposalAt(0, 1), 1000, rng)
	peak := climb.Peak{Point: f.at(far, 0), Gaussian: proposalAt(far, 1).Maps.Linear}
	left, found = a.Weigh(f.oracle(), plane, []Unweighed{NewUnweighed(peak, Defaults())}, 1000, Defaults(), rng)
	return a, left, found
}

func TestAPeakIsWeighedOnceItIsCoveredOrIfItIsNegligible(t *testing.T) {
	a, left, found := weighFar(0.3)
	require.Len(t, left, 1)
	require.Len(t, found.Components, 1)
	assert.InDelta(t, 30, found.Components[0].Loc[0], 3)

	rng, f := rand.New(rand.NewPCG(2, 2)), beside(round(30, 1), 0.3)
	f.sample(a, proposalAt(30, 1), 1000, rng)
	left, _ = a.Weigh(f.oracle(), plane, left, 1000, Defaults(), rng)
	assert.Empty(t, left)

	_, left, _ = weighFar(1e-100)
	assert.Empty(t, left)
}

func TestOnlyAWallOfNaNBesideTheDrawsIsReported(t *testing.T) {
	wallAt := func(x float64) []float64 {
		rng := rand.New(rand.NewPCG(1, 1))
		draws := slices.DeleteFunc(bulk.drawsAbout(0, 500, rng), func(p oracle.Point) bool { return p.Y[0] > x })
		var nans []bool
		walled := target(func(y []float64) float64 {
			nans = append(nans, y[0] > x)
			return bulk(y)
		})
		var found Failures
		batch := func(dst []float64, form func([]float64, int)) error {
			nans = nil
			copy(dst, walled.oracle().Eval(len(dst), form))
			return nil
		}
		require.NoError(t, oracle.Run(batch, nil, func(o *oracle.Oracle) {
			found = FindFailures(o, draws, func(i int) bool { return nans[i] }, rng)
		}))
		return found.At
	}
	hit := wallAt(0.5)
	require.NotNil(t, hit)
	assert.Greater(t, hit[0], 0.5)
	assert.Less(t, floats.Norm(hit, 2), 6.0)
	assert.Nil(t, wallAt(8))
}
