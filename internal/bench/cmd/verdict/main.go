// Verdict prints, as a Markdown table, the cost to a verdict on each problem:
// how many runs are converged and right, how many are converged and wrong, and
// the median evaluations, with any run that is not right counted as infinite.
// In the suite of families, each seed is also a problem of its own.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"regexp"
	"strings"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/driver"
)

var (
	seeds    = flag.Int("seeds", 20, "number of seeds")
	first    = flag.Uint64("first", 11001, "the first seed")
	only     = flag.String("targets", "", "regular expression for the targets' names")
	suites   = flag.String("suite", "field", "which problems, as a comma-separated list of: "+strings.Join(measure.Suites, ", "))
	minESS   = flag.Float64("ess", 1000, "MinESS; the caps on evaluations grow with it")
	search   = flag.Int64("search", 0, "SearchEvals")
	uncapped = flag.Bool("uncapped", false, "set no MaxEvals, in place of four times each goal")
	picture  = flag.String("plot", "", "also draw the cost against the dimension, for the scaling suite, in this file")
	verbose  = flag.Bool("v", false, "log the median warm-up, and each run that is not converged and right")
)

func main() {
	changed := changes{driver.Defaults()}
	flag.Var(&changed, "set", "change tuning values, as in Search.FarStarts=0,Adapt.Audit.WideDraws=0")
	flag.Parse()
	log.SetFlags(0)
	if err := run(driver.WithSettings(context.Background(), changed.settings)); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	if *seeds < 1 || *first < 1 {
		return errors.New("-seeds and -first must be at least 1")
	}
	problems, err := chosenProblems()
	if err != nil {
		return err
	}
	printHeader()
	var rows []row
	for _, p := range problems {
		began := time.Now()
		verdicts, err := runSeeds(ctx, p)
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
		r := row{p, measure.Count(verdicts)}
		r.print()
		rows = append(rows, r)
		if *verbose {
			explain(verdicts)
			log.Printf("  median warm-up %.0f; %.1f s", r.tally.MedianWarmup, time.Since(began).Seconds())
		}
	}
	printTails(rows)
	printTotals(rows)
	if *picture != "" {
		return drawCosts(costsOf(rows), *picture)
	}
	return nil
}

// chosenProblems returns the problems that -suite and -targets select.
func chosenProblems() ([]measure.Problem, error) {
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return nil, err
	}
	var chosen []measure.Problem
	for suite := range strings.SplitSeq(*suites, ",") {
		problems, err := measure.Suite(suite)
		if err != nil {
			return nil, err
		}
		for _, p := range problems {
			if pattern.MatchString(p.Name) {
				chosen = append(chosen, p)
			}
		}
	}
	return chosen, nil
}

func runSeeds(ctx context.Context, p measure.Problem) ([]measure.Verdict, error) {
	return measure.Seeds(*first, *seeds, func(seed uint64) (measure.Verdict, error) {
		opts := nurs.Options{Seed: seed, MinESS: *minESS, SearchEvals: *search}
		if !*uncapped {
			opts.MaxEvals = p.Cap(*minESS)
		}
		v, err := p.Run(ctx, opts)
		if err != nil {
			return v, fmt.Errorf("seed %d: %w", seed, err)
		}
		return v, nil
	})
}
