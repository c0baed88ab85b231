package main

import (
	"fmt"
	"log"
	"math"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/bench/measure"
)

// row is one line of the table.
type row struct {
	problem measure.Problem
	tally   measure.Tally
}

func printHeader() {
	fmt.Println("| Problem | d | Right | Converged and wrong | Median cost | Costliest right run | Goal |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- |")
}

func (r row) print() {
	p, t := r.problem, r.tally
	dim := "any"
	if p.Dim > 0 {
		dim = strconv.Itoa(p.Dim)
	}
	fmt.Printf("| `%s` | %s | %d | %d | %.0f | %.0f | %d |\n", p.Name, dim, t.Right, t.Wrong, t.Median, t.Most, p.Goal)
}

// printTails prints a second table, for the problems that have a tail.
func printTails(rows []row) {
	header := "\n| Problem | Share in the tail, over the truth | Standard error |\n| --- | --- | --- |\n"
	for _, r := range rows {
		if math.IsNaN(r.tally.TailRatio) {
			continue
		}
		fmt.Print(header)
		header = ""
		fmt.Printf("| `%s` | %.3f | %.3f |\n", r.problem.Name, r.tally.TailRatio, r.tally.TailRatioSE)
	}
}

func printTotals(rows []row) {
	var right, wrong, other int
	var finite []float64
	for _, r := range rows {
		right += r.tally.Right
		wrong += r.tally.Wrong
		other += r.tally.Other
		if !math.IsInf(r.tally.Median, 1) {
			finite = append(finite, r.tally.Median)
		}
	}
	fmt.Printf("\nRuns: %d right, %d converged and wrong, %d other.\n", right, wrong, other)
	if len(finite) > 0 {
		fmt.Printf("Geometric mean of the finite median costs (%d of %d): %.0f.\n", len(finite), len(rows), stat.GeometricMean(finite, nil))
	}
}

// explain logs each run that is not converged and right.
func explain(verdicts []measure.Verdict) {
	for _, v := range verdicts {
		if !v.Right() {
			log.Printf("  %v", v)
		}
	}
}
