package model

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/words"
)

// Conflict names the first way in which m differs from the saved model.
func (m *Model) Conflict(was *checkpoint.Model) error {
	ranges := was.Ranges()
	err := cmp.Or(
		changed("the dimension", len(was.Names), len(m.Names)),
		changed("the use of PriorTransform", was.Transformed(), m.Transform != nil),
		changed("the use of a StochasticFunc", was.Stochastic, m.Stochastic),
		m.sameChains(was),
		changed("Seed", was.Seed, cmp.Or(m.Seed, was.Seed)),
		changed("LinesOnly", was.LinesOnly, m.LinesOnly),
		changed("Thin", was.Thin, m.Thin),
		changed("the number of Outputs", len(was.Outputs), len(m.Outputs)),
	)
	for _, name := range was.Derived { // More may be added, but none may be lost.
		if err == nil && !slices.Contains(m.Derived, string(name)) {
			err = fmt.Errorf("its Derived quantity %s is now missing", words.Name(string(name)))
		}
	}
	for j := 0; j < len(was.Outputs) && err == nil; j++ {
		err = changed(fmt.Sprintf("Outputs[%d]", j), words.Name(string(was.Outputs[j])), words.Name(m.Outputs[j]))
	}
	for j := 0; j < len(was.Names) && err == nil; j++ {
		name := words.Name(string(was.Names[j]))
		err = cmp.Or(
			changed(fmt.Sprintf("Names[%d]", j), name, words.Name(m.Names[j])),
			changed(fmt.Sprintf("Bounds[%d], of %s,", j, name), ranges[j], m.Bounds[j]),
		)
		if err == nil && ranges[j].Kind == transform.Fixed {
			err = changed("the fixed value of "+name, was.Starts[0][j], m.Starts[0][j])
		}
	}
	return err
}

func (m *Model) sameChains(was *checkpoint.Model) error {
	if err := changed("Chains", was.Chains, m.Chains); err != nil {
		return fmt.Errorf("%w; to use another number of processors, keep Chains and change Workers", err)
	}
	return nil
}

func changed[T comparable](what string, was, is T) error {
	if was == is {
		return nil
	}
	return fmt.Errorf("%s was %v and is now %v", what, was, is)
}
