package measure

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/bench/targets"
)

// Suites names the sets of problems.
var Suites = []string{"field", "posteriordb", "nist", "nist_far", "priors", "hidden", "large", "real", "scaling", "families", "published", "tails", "necks", "small_necks", "troubles", "noisy", "noisy_priors", "blurred", "blocks"}

// goals holds, by a target's name, the evaluations within which Run should reach a verdict.
type goals map[string]int64

var (
	fieldGoals = goals{
		"sn_w0wa": 20_000, "eprv3_1": 40_000, "rv_k2_24": 50_000, "boehm": 45_000, "rv_hd164922": 50_000,
		"sir": 7000, "hymod": 7000, "rv_blind_hd": 75_000, "schools_centered": 50_000,
	}
	priorsGoals = goals{
		"gauss10": 20_000, "twomodes10": 30_000, "eggbox": 15_000, "shells5": 20_000, "loggamma10": 30_000, "rosenbrock10": 30_000,
		"sn_w0wa": 25_000, "eprv3_1": 45_000, "rv_k2_24": 60_000, "boehm": 60_000, "sir": 20_000, "hymod": 20_000, "rv_blind_hd": 150_000,
	}
	// The goals through a prior transform are 1.3 times those in priorsGoals.
	blocksGoals = goals{
		"ordered10": 30_000, "simplex11": 30_000, "templates200": 50_000, "hmm_blocks": 40_000,
		"eprv3_1_cube": 58_500, "rv_k2_24_cube": 78_000,
	}
	// The goals for the fewest particles only set caps.
	noisyGoals = goals{
		"volatility_140": 16_000, "volatility_40": 16_000, "volatility_15": 100_000,
		"nutria_120": 45_000, "nutria_30": 45_000, "nutria_11": 200_000,
	}
	largeGoals     = goals{"cauchy10": 100_000, "radon": 500_000, "skewed100": 150_000, "ar300": 400_000}
	publishedGoals = goals{"hmm_gaussian": 50_000, "ns_twins50": 150_000, "ns_shells30": 150_000, "ns_rosenbrock10": 100_000}
	realGoals      = goals{
		"pilots": 80_000, "gym_brownian": 120_000, "prophet": 250_000, "rats": 80_000,
		"gym_lorenz": 150_000, "gym_volatility": 400_000, "occupancy": 500_000,
	}
)

// These goals hold for a whole suite.
const (
	posteriordbGoal  = 30_000
	hiddenMassGoal   = 50_000
	nistGoal         = 50_000
	goalPerParameter = 20_000 // in the suite scaling
)

// A hierarchy of manyGroups is beyond the reach of the audit, and one of fewGroups is within it.
const manyGroups, fewGroups = 48, 20

// Suite returns the named set of problems. The suites priors and large leave out
// the field problems if their data are missing.
func Suite(name string) ([]Problem, error) {
	switch name {
	case "field":
		field, errField := targets.Field()
		_, centred, errReal := targets.Real()
		if err := errors.Join(errField, errReal); err != nil {
			return nil, err
		}
		return fieldGoals.problems(append(field, centred)), nil
	case "posteriordb":
		six, _, err := targets.Real()
		if err != nil {
			return nil, err
		}
		return withGoal(posteriordbGoal, six...), nil
	case "nist", "nist_far":
		return nist(name == "nist_far")
	case "priors":
		field, err := fieldIfPresent()
		if err != nil {
			return nil, err
		}
		problems := priorsGoals.problems(append(targets.Evidence(), field...))
		for i := range problems {
			problems[i].FromPriors = true
		}
		return problems, nil
	case "hidden":
		return withGoal(hiddenMassGoal, targets.Hidden()...), nil
	case "large":
		field, err := fieldIfPresent()
		if err != nil {
			return nil, err
		}
		return largeGoals.problems(append(field, targets.Cauchy(10), targets.Skewed(100), targets.AR(300))), nil
	case "real":
		many, err := targets.Many()
		return realGoals.problems(many), err
	case "scaling":
		return scaling(), nil
	case "families":
		return families(), nil
	case "published":
		published, err := targets.Published()
		if err != nil {
			return nil, err
		}
		return publishedGoals.problems(published), nil
	case "noisy", "noisy_priors":
		noisy, err := targets.Noisy()
		problems := noisyGoals.problems(noisy)
		for i := range problems {
			problems[i].FromPriors = name == "noisy_priors"
		}
		return problems, err
	case "blurred":
		return blurred(), nil
	case "tails":
		return withGoal(hiddenMassGoal, targets.Tails()...), nil
	case "necks":
		return necks(manyGroups), nil
	case "small_necks":
		return necks(fewGroups), nil
	case "troubles":
		return troubles(), nil
	case "blocks":
		blocks, err := targets.Blocks()
		return blocksGoals.problems(blocks), err
	}
	return nil, fmt.Errorf("there is no suite %q", name)
}

func fieldIfPresent() ([]*targets.Target, error) {
	field, err := targets.Field()
	if errors.Is(err, targets.ErrNoField) {
		return nil, nil
	}
	return field, err
}

// nist returns NIST's regressions, from their nearer starts or their far ones.
func nist(far bool) (problems []Problem, err error) {
	all, err := targets.NIST()
	if err != nil {
		return nil, err
	}
	for _, r := range all {
		t := r.Target
		if far {
			t = r.FromFar()
		}
		problems = append(problems, NewProblem(t, nistGoal, false))
	}
	return problems, nil
}

// withGoal returns a problem for each target. One with no start is run from priors.
func withGoal(goal int64, all ...*targets.Target) (problems []Problem) {
	for _, t := range all {
		problems = append(problems, NewProblem(t, goal, t.Start == nil))
	}
	return problems
}

// problems returns a problem for each of the targets that has a goal.
func (g goals) problems(all []*targets.Target) (problems []Problem) {
	for _, t := range all {
		if goal, ok := g[t.Name]; ok {
			problems = append(problems, withGoal(goal, t)...)
		}
	}
	return problems
}

// scaling returns four shapes of posterior, each at several sizes.
func scaling() (problems []Problem) {
	dims := []int{10, 25, 50, 100, 200, 400}
	for _, shape := range []func(int) *targets.Target{targets.AR, targets.Skewed, targets.Hierarchy, targets.RotatedSkewed} {
		for _, d := range dims {
			problems = append(problems, withGoal(int64(goalPerParameter*d), shape(d))...)
		}
	}
	return problems
}

// families returns the problems that are generated anew for each seed.
func families() []Problem {
	generated := func(name string, family targets.Family, goal int64) Problem {
		return Problem{Name: name, Target: family, Goal: goal, FromPriors: true}
	}
	const goal, periodsGoal, integersGoal = 25_000, 50_000, 100_000
	return []Problem{
		generated("mixtures_over1", targets.Mixtures(targets.OverOnePercent), goal),
		generated("mixtures_under1", targets.Mixtures(targets.UnderOnePercent), goal),
		generated("rotated_over1", targets.Rotated(targets.OverOnePercent), goal),
		generated("rotated_under1", targets.Rotated(targets.UnderOnePercent), goal),
		generated("bent_over1", targets.Bent(targets.OverOnePercent), goal),
		generated("bent_under1", targets.Bent(targets.UnderOnePercent), goal),
		generated("mixtures_tiny", targets.Mixtures(targets.Tiny), goal),
		generated("periods", targets.Periods, periodsGoal),
		generated("narrow_in_one", targets.NarrowInOne, goal),
		generated("plateau", targets.Plateau, goal),
		{Name: "plateau_from_start", Target: targets.Plateau, Goal: goal},
		generated("tied_integer", targets.TiedInteger, integersGoal),
		{Name: "tied_integer_from_start", Target: targets.TiedInteger, Goal: integersGoal},
	}
}

// necks returns the hierarchies that get new data for each seed.
func necks(groups int) []Problem {
	const goal = 250_000
	family := func(name string, neck func(groups int, seed uint64) *targets.Target) Problem {
		return Problem{Name: name, Target: func(seed uint64) *targets.Target { return neck(groups, seed) }, Goal: goal}
	}
	return []Problem{
		family("regression_neck", targets.RegressionNeck),
		family("nested_neck", targets.NestedNeck),
		family("walk_neck", targets.WalkNeck),
	}
}

// blurred returns problems of other suites, with noise added to their densities.
func blurred() []Problem {
	const noiseCost = 3 // Noise of sd 1 makes even a perfect proposal about this many times as costly.
	problems := slices.Concat(withGoal(hiddenMassGoal, targets.Hidden()...), families()[:1])
	for i, p := range problems {
		problems[i].Goal *= noiseCost
		problems[i].Target = func(seed uint64) *targets.Target { return targets.Blurred(p.Target(seed)) }
	}
	return problems
}

// troubles returns the problems of kinds that have misled users of other samplers.
func troubles() (problems []Problem) {
	const goal, largeGoal, askedSearch = 50_000, 150_000, 20_000
	for _, t := range targets.Troubles() {
		p := NewProblem(t, goal, t.Start == nil)
		switch t.Name {
		case "wide_bounds":
			p.SearchEvals = askedSearch
		case "twomodes33", "squares6":
			p.Goal = largeGoal
		}
		problems = append(problems, p)
	}
	return append(problems, Problem{Name: "aliased_period", Target: targets.AliasedPeriod, Goal: goal, FromPriors: true})
}
