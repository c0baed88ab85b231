package main

import (
	"fmt"
	"slices"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

// moveShares sums the moves and the evaluations after warm-up, by sort of move.
type moveShares struct {
	moves, orbits                        int64
	evals, orbitEvals, independenceEvals int64
}

// add counts the moves of one run. An orbit is a move that can grow beyond two points.
func (s *moveShares) add(moves []nurs.Move) {
	for _, move := range moves {
		for _, stats := range move.Stats {
			s.moves += stats.Count
			s.evals += stats.Evals
			switch {
			case move.Kind == nurs.MoveFresh:
				s.independenceEvals += stats.Evals
			case move.MaxDoublings > 1:
				s.orbits += stats.Count
				s.orbitEvals += stats.Evals
			}
		}
	}
}

func (s *moveShares) cells() []string {
	percent := func(part, whole int64) string { return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole)) }
	twoPointEvals := s.evals - s.orbitEvals - s.independenceEvals
	return []string{percent(s.orbits, s.moves), percent(s.orbitEvals, s.evals), percent(twoPointEvals, s.evals), percent(s.independenceEvals, s.evals)}
}

// printOrbits prints the shares of the moves in runs with the default options, pooled over the seeds.
func printOrbits(all []*targets.Target) error {
	head := []string{"Target", "d", "Orbits: moves", "Orbits: evaluations", "Two-point steps and arcs: evaluations", "Independence proposals: evaluations"}
	printRow(head)
	printRow(slices.Repeat([]string{"---"}, len(head)))
	for _, t := range all {
		var shares moveShares
		for i := range *seeds {
			res, err := measure.Run(t, nurs.Options{Seed: *first + uint64(i)})
			if err != nil {
				return err
			}
			if res.Tuning != nil {
				shares.add(res.Tuning.Moves)
			}
		}
		printRow(append([]string{"`" + t.Name + "`", fmt.Sprint(len(t.Start))}, shares.cells()...))
	}
	return nil
}
