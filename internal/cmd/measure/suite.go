package measure

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/targets"
)

// Problem is a target and the cost within which Run should reach a verdict on it.
type Problem struct {
	*targets.Target
	Goal int64
}

// Run takes the problem to a verdict, under a cap of four times the goal.
func (p Problem) Run(seed uint64, minESS float64) (Verdict, error) {
	return ToVerdict(p.Target, nurs.Options{Seed: seed, MinESS: minESS, MaxEvals: int64(4 * float64(p.Goal) * max(1, minESS/1000))})
}

// Suites names the sets of problems.
var Suites = []string{"field", "posteriordb"}

// Suite returns the named set of problems.
func Suite(name string) (problems []Problem, err error) {
	add := func(all []*targets.Target, goal int64, goals map[string]int64) {
		for _, t := range all {
			if goal := cmp.Or(goals[t.Name], goal); goal > 0 {
				problems = append(problems, Problem{t, goal})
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
