// Package oracletest helps to test that steps keep the rules of package oracle.
package oracletest

import "github.com/nurs/nurs/internal/oracle"

// leastChance ends a tree of guesses.
const leastChance = 0.2

// Eagerly runs a step on a function of d coordinates, and carries out each likely task that the step tells
// of at once. The step must give what it gives with no such work.
func Eagerly(d int, f func(y []float64) float64, step func(*oracle.Oracle)) error {
	density := func(dst []float64, form func([]float64, int)) error {
		copy(dst, oracle.Plain(d, f).Eval(len(dst), form))
		return nil
	}
	eager := func(chance float64, task func(oracle.Density)) (stop func()) {
		if chance >= leastChance {
			task(density)
		}
		return func() {}
	}
	return oracle.Run(density, eager, step)
}
