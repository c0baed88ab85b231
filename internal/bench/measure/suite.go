package measure

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nurs/nurs/internal/bench/targets"
)

// Suites names the sets of problems.
var Suites = []string{"field", "posteriordb", "priors", "hidden", "large", "scaling", "families", "published", "tails", "troubles"}

// Suite returns the named set of problems.
func Suite(name string) (problems []Problem, err error) {
	add := func(all []*targets.Target, goal int64, goals map[string]int64) {
		for _, t := range all {
			if goal := cmp.Or(goals[t.Name], goal); goal > 0 {
				problems = append(problems, NewProblem(t, goal, name == "priors" || t.Start == nil))
			}
		}
	}
	switch name {
	case "field":
		field, err := targets.Field()
		_, centred, errReal := targets.Real()
		if err := errors.Join(err, errReal); err != nil {
			return nil, err
		}
		add(append(field, centred), 0, map[string]int64{
			"sn_w0wa": 20_000, "eprv3_1": 40_000, "rv_k2_24": 50_000, "boehm": 45_000, "rv_hd164922": 50_000,
			"sir": 7000, "hymod": 7000, "rv_blind_hd": 75_000, "schools_centered": 50_000,
		})
	case "priors":
		field, err := targets.Field()
		if err != nil && !errors.Is(err, targets.ErrNoField) {
			return nil, err
		}
		add(append(targets.Evidence(), field...), 0, map[string]int64{
			"gauss10": 20_000, "twomodes10": 30_000, "eggbox": 15_000, "shells5": 20_000, "loggamma10": 30_000, "rosenbrock10": 30_000,
			"sn_w0wa": 25_000, "eprv3_1": 45_000, "rv_k2_24": 60_000, "boehm": 60_000, "sir": 20_000, "hymod": 20_000, "rv_blind_hd": 150_000,
		})
	case "hidden":
		add(targets.Hidden(), 50_000, nil)
	case "large":
		field, err := targets.Field()
		if err != nil && !errors.Is(err, targets.ErrNoField) {
			return nil, err
		}
		add(append(field, targets.Cauchy(10), targets.Skewed(100), targets.AR(300)), 0, map[string]int64{"cauchy10": 100_000, "radon": 500_000, "skewed100": 150_000, "ar300": 400_000})
	case "scaling":
		for _, family := range []func(int) *targets.Target{targets.AR, targets.Skewed, targets.Hierarchy, targets.RotatedSkewed} {
			for _, d := range []int{10, 25, 50, 100, 200, 400} {
				add([]*targets.Target{family(d)}, int64(20_000*d), nil)
			}
		}
	case "posteriordb":
		six, _, err := targets.Real()
		if err != nil {
			return nil, err
		}
		add(six, 30_000, nil)
	case "families":
		return families(), nil
	case "published":
		published, err := targets.Published()
		if err != nil {
			return nil, err
		}
		add(published, 0, map[string]int64{"hmm_gaussian": 50_000, "ns_twins50": 150_000, "ns_shells30": 150_000, "ns_rosenbrock10": 100_000})
	case "tails":
		add(targets.Tails(), 50_000, nil)
	case "troubles":
		return troubles(), nil
	default:
		return nil, fmt.Errorf("there is no suite %q", name)
	}
	return problems, nil
}

// families returns the problems that are generated anew for each seed.
func families() []Problem {
	generated := func(name string, family targets.Family, goal int64) Problem {
		return Problem{Name: name, Target: family, Goal: goal, FromPriors: true}
	}
	const goal = 25_000
	return []Problem{
		generated("mixtures_over1", targets.Mixtures(targets.OverOnePercent), goal),
		generated("mixtures_under1", targets.Mixtures(targets.UnderOnePercent), goal),
		generated("rotated_over1", targets.Rotated(targets.OverOnePercent), goal),
		generated("rotated_under1", targets.Rotated(targets.UnderOnePercent), goal),
		generated("bent_over1", targets.Bent(targets.OverOnePercent), goal),
		generated("bent_under1", targets.Bent(targets.UnderOnePercent), goal),
		generated("mixtures_tiny", targets.Mixtures(targets.Tiny), goal),
		generated("periods", targets.Periods, 50_000),
	}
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
