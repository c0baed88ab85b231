package measure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

// Problem is a target and the cost within which Run should reach a verdict on it.
type Problem struct {
	*targets.Target
	Goal       int64
	FromPriors bool
}

// Run takes the problem to a verdict, under a cap of four times the goal.
func (p Problem) Run(seed uint64, minESS float64) (v Verdict, err error) {
	opts := nurs.Options{Seed: seed, MinESS: minESS, MaxEvals: int64(4 * float64(p.Goal) * max(1, minESS/1000))}
	if p.FromPriors {
		v.Result, err = FromPriors(p.Target, opts)
	} else {
		v.Result, err = Run(p.Target, opts)
	}
	if err != nil {
		return v, err
	}
	if v.Fault = fault(p.Target, v.Result); v.Fault == "" && p.FromPriors {
		if e := v.Result.Evidence; e == nil {
			v.Lacking = true
		} else if math.Abs(e.Log-*p.LogZ) > 0.15 {
			v.Fault = fmt.Sprintf("the log evidence is %.3f, not %.3f", e.Log, *p.LogZ)
		}
	}
	return v, nil
}

// FromPriors calls nurs.Run on t's likelihood and priors, with no start.
func FromPriors(t *targets.Target, opts nurs.Options) (*nurs.Result, error) {
	for _, p := range t.Priors {
		opts.Priors = append(opts.Priors, p)
	}
	return nurs.Run(context.Background(), nurs.LogDensityFunc(t.LogLik), nil, &opts)
}

// Suites names the sets of problems.
var Suites = []string{"field", "posteriordb", "priors", "hidden", "large", "scaling"}

// Suite returns the named set of problems.
func Suite(name string) (problems []Problem, err error) {
	add := func(all []*targets.Target, goal int64, goals map[string]int64) {
		for _, t := range all {
			if goal := cmp.Or(goals[t.Name], goal); goal > 0 {
				problems = append(problems, Problem{t, goal, name == "priors"})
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
	default:
		return nil, fmt.Errorf("there is no suite %q", name)
	}
	return problems, nil
}
