package verdict

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
)

// healthy returns four chains of d parameters, each with about the given ESS.
func healthy(d int, ess float64) *Sample {
	const rho = 0.5
	rng, s := rand.New(rand.NewPCG(1, 1)), &Sample{Bounds: make([]transform.Bound, d), Start: make([]float64, d)}
	for range 4 {
		t, row := draws.Table{Width: d + draws.ExtraCols}, make([]float64, d+draws.ExtraCols)
		for range int(ess * (1 + rho) / (1 - rho) / 4) {
			for j := range d {
				row[j] = rho*row[j] + rng.NormFloat64()
			}
			t.Data = append(t.Data, row...)
		}
		s.Chains = append(s.Chains, t)
	}
	return s
}

func TestAmongManyParametersChanceIsToldFromBeingStuck(t *testing.T) {
	s := healthy(2000, 1000)
	assert.Greater(t, slices.MaxFunc(s.diagnose(s.free(), 400), func(a, b diag.Mixing) int { return cmp.Compare(a.Rhat, b.Rhat) }).Rhat, 1.01)
	assert.Empty(t, Judge(s, checked()).Findings)

	for i := range s.Chains[2].Rows() {
		s.Chains[2].Row(i)[777] += 0.7
	}
	findings := Judge(s, checked()).Findings
	require.NotEmpty(t, findings)
	assert.Equal(t, Rhat, findings[0].Kind)
	assert.Equal(t, []int{777}, findings[0].Params)
}

func TestOneStuckChainIsNoSignOfCoarseFloatingPoint(t *testing.T) {
	s := healthy(1, 400)
	stick := func(c int) {
		for i := range s.Chains[c].Rows() {
			s.Chains[c].Row(i)[0] = math.Nextafter(1, float64(2*(i%2)))
		}
	}
	stick(0)
	assert.Empty(t, s.Faults())
	stick(1)
	assert.Equal(t, []Kind{Coarse}, kindsOf(s.Faults()))
}

// checked returns the record of a run that made every check.
func checked() Record { return Record{Released: true, Checks: AllChecks(Complete)} }

func kindsOf(findings []Finding) (kinds []Kind) {
	for _, f := range findings {
		kinds = append(kinds, f.Kind)
	}
	return kinds
}

func TestAnyCheckThatWasCutShortBlocks(t *testing.T) {
	s := healthy(2, 2000)
	for i, check := range AllChecks(CutShort) {
		r := checked()
		r.Checks[i] = check
		assert.Equal(t, Verdict{Findings: []Finding{{Kind: CheckCut, Check: check.Name}}, Doubted: true}, Judge(s, r))
	}
}

func TestHealthyDrawsAreJudgedByTheirRecord(t *testing.T) {
	s := healthy(2, 2000)
	for name, c := range map[string]struct {
		change             func(*Record)
		kinds              []Kind
		converged, doubted bool
	}{
		"complete":           {func(*Record) {}, nil, true, false},
		"never released":     {func(r *Record) { r.Released = false }, []Kind{Unaudited}, false, true},
		"failed":             {func(r *Record) { r.Failed = true }, nil, false, false},
		"too few":            {func(r *Record) { r.WantESS = 1e5 }, []Kind{LowESS}, false, false},
		"turned off":         {func(r *Record) { r.Checks = AllChecks(NotMade) }, nil, true, false},
		"evidence no search": {func(r *Record) { r.Checks, r.Priors = AllChecks(NotMade), true }, []Kind{EvidenceUnsearched}, true, false},
		"missed mass":        {func(r *Record) { r.Doubts = []Finding{{Kind: MissedMass}} }, []Kind{MissedMass}, false, true},
		"unknown doubt":      {func(r *Record) { r.Doubts = []Finding{{Kind: "new"}} }, []Kind{"new"}, false, true},
		"NaN wall":           {func(r *Record) { r.Doubts = []Finding{{Kind: NaNWall}} }, []Kind{NaNWall}, true, false},
		"failures cut":       {func(r *Record) { r.Doubts = []Finding{{Kind: FailuresCut}} }, []Kind{FailuresCut}, false, true},
	} {
		r := checked()
		c.change(&r)
		v := Judge(s, r)
		assert.Equal(t, c.kinds, kindsOf(v.Findings), name)
		assert.Equal(t, c.converged, v.Converged, name)
		assert.Equal(t, c.doubted, v.Doubted, name)
	}
}

// inChain returns a function that changes each row of one chain.
func inChain(c int, change func(row []float64)) func(*Sample) {
	return func(s *Sample) {
		for i := range s.Chains[c].Rows() {
			change(s.Chains[c].Row(i))
		}
	}
}

func TestEachFaultOfTheDrawsIsFoundAndBlocks(t *testing.T) {
	const logProb = 1 + draws.ColLogProb
	for kind, spoil := range map[Kind]func(*Sample){
		Empty:     func(s *Sample) { s.Chains[1].Data = nil },
		Noisy:     func(s *Sample) { s.Noise = 2 * regime.HarmlessNoise },
		Stray:     inChain(1, func(row []float64) { row[0] += 5 }),
		Undefined: inChain(1, func(row []float64) { row[0] = math.NaN() }),
		Drifting:  inChain(1, func(row []float64) { row[0] += 1e20 }),
		AtLimit:   inChain(1, func(row []float64) { row[0] *= 1e120 }),
		Plateau:   inChain(1, func(row []float64) { row[logProb] = -1e10 }),
		Precision: inChain(1, func(row []float64) { row[logProb] = 1e17 }),
	} {
		s := healthy(1, 2000)
		spoil(s)
		v := Judge(s, checked())
		assert.Contains(t, kindsOf(v.Findings), kind)
		assert.False(t, v.Converged, kind)
	}
}

func TestMoreDrawsAreAskedForUntilTheGoalIsMetOrIsHopeless(t *testing.T) {
	s := healthy(2, 2000)
	have := int64(s.Chains[0].Rows())
	assert.Positive(t, s.Towards(Goal{ESS: 1}, 0, 0).More)
	assert.Positive(t, s.Towards(Goal{ESS: 4000}, have, 0).More)

	met := s.Towards(Goal{ESS: 1000}, have, 0)
	assert.Zero(t, met.More)
	assert.Len(t, met.Mixing, 2)

	few := &Ratios{Count: 100, Sum: 50, Squares: 40}
	assert.Positive(t, s.Towards(Goal{ESS: 1000, Ratios: few}, have, 0).More, "the evidence lags")

	inChain(0, func(row []float64) { row[0] *= 1e120 })(s)
	assert.Equal(t, Progress{}, s.Towards(Goal{ESS: 4000}, have, 0))
}

// withStay returns healthy chains, but for one that stays at some height for so many draws.
func withStay(stay int, height float64) *Sample {
	s := healthy(2, 2000)
	for i := range stay {
		s.Chains[0].Row(100 + i)[1] = height
	}
	return s
}

func TestARunThatEndsBeforeAStayIsDilutedIsNotConverged(t *testing.T) {
	record := checked()
	record.WantESS = 1000
	v := Judge(withStay(20, 20), record)
	assert.False(t, v.Converged)
	assert.False(t, v.Doubted, "only the number of draws is at fault")
	require.Equal(t, []Kind{RoughSD}, kindsOf(v.Findings))
	assert.Equal(t, []int{1}, v.Findings[0].Params)

	assert.True(t, Judge(withStay(20, 2), record).Converged, "the same stay nearer in does no harm")

	short := withStay(20, 20)
	for i := range short.Chains {
		short.Chains[i].Data = short.Chains[i].Data[:750*short.Chains[i].Width]
	}
	assert.Equal(t, []Kind{RoughSD}, kindsOf(Judge(short, checked()).Findings), "no ESS was asked for")
}

func TestAStayInATailCallsForMoreDraws(t *testing.T) {
	more := func(stay int, height, ess float64) int64 {
		s := withStay(stay, height)
		return s.Towards(Goal{ESS: ess}, int64(s.Chains[0].Rows()), 0).More
	}
	assert.Zero(t, more(0, 0, 1000))
	assert.Positive(t, more(20, 20, 1000))
	assert.Zero(t, more(20, 2, 1000), "the same stay nearer in does no harm")
	assert.Zero(t, more(1, 90, 1000), "one far draw is a heavy tail, which more draws would not mend")
	assert.Zero(t, more(20, 20, 400), "the draws are already three times what was asked")
}

func TestTheEvidenceHasAnHonestError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var right, halved []float64
	for range 1000 {
		var r Ratios
		for range 1000 {
			r.Add(math.Log(rng.ExpFloat64())) // Their mean is 1.
		}
		log, mcse, _ := r.Evidence()
		right = append(right, distuv.UnitNormal.CDF(log/mcse))
		halved = append(halved, distuv.UnitNormal.CDF(2*log/mcse))
	}
	assert.Greater(t, stattest.UniformP(right), stattest.Alpha)
	assert.Less(t, stattest.UniformP(halved), stattest.Alpha)
}

func TestRatiosMergeInAnyOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var parts [3]Ratios
	logs := []float64{math.Inf(-1)}
	for range 1000 {
		logs = append(logs, rng.NormFloat64()-5000)
	}
	for _, v := range logs {
		parts[rng.IntN(2)].Add(v)
	}
	parts[2].Merge(parts[1])
	parts[2].Merge(parts[0])
	log, _, trusted := parts[2].Evidence()
	assert.InDelta(t, floats.LogSumExp(logs)-math.Log(1001), log, 1e-9)
	assert.True(t, trusted)
	parts[2].Add(-4990)
	_, _, trusted = parts[2].Evidence()
	assert.False(t, trusted)
}
