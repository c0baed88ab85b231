// Refit prints, as a Markdown table, the cost of a run with Options.From against that of a run
// without it, for several kinds of earlier fit. Each figure is a geometric mean over the seeds.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

var (
	seeds   = flag.Int("seeds", 10, "number of seeds")
	first   = flag.Uint64("first", 11001, "the first seed")
	suite   = flag.String("suite", "field", "which problems, one of: "+strings.Join(measure.Suites, ", "))
	only    = flag.String("targets", "", "regular expression for the targets' names")
	from    = flag.String("from", strings.Join(measure.EarlierFits, ","), "the kinds of earlier fit")
	search  = flag.Int64("search", 0, "SearchEvals of the runs with an earlier fit")
	verbose = flag.Bool("v", false, "log each run")
)

// otherSeed is added to a seed for the runs with an earlier fit, so that they repeat none of its
// random numbers. In a family the seed also chooses the target, which stays that of the first.
const otherSeed = 1 << 32

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, w io.Writer) error {
	if *seeds < 1 || *first < 1 {
		return errors.New("-seeds and -first must be at least 1")
	}
	pattern, errPattern := regexp.Compile(*only)
	problems, errSuite := measure.Suite(*suite)
	if err := errors.Join(errPattern, errSuite); err != nil {
		return err
	}
	kinds := strings.Split(*from, ",")
	head := append([]string{"Problem", "Cold cost"}, kinds...)
	printRow(w, head)
	printRow(w, slices.Repeat([]string{"---"}, len(head)))
	all := make([]column, len(kinds))
	for _, p := range problems {
		if !pattern.MatchString(p.Name) {
			continue
		}
		runs, err := measure.Seeds(*first, *seeds, func(seed uint64) (refits, error) { return refit(ctx, p, seed, kinds) })
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
		var cold column
		columns := make([]column, len(kinds))
		for _, r := range runs {
			cold.add(r.cold, 1)
			for k, v := range r.warm {
				columns[k].add(v, r.cold.Evals)
				all[k].add(v, r.cold.Evals)
			}
		}
		printRow(w, append([]string{"`" + p.Name + "`", cold.text("%.0f")}, ratios(columns)...))
	}
	printRow(w, append([]string{"All", ""}, ratios(all)...))
	return nil
}

// refits is the runs for one seed. warm is by the index of the kind, and lacks those that do not apply.
type refits struct {
	cold measure.Verdict
	warm map[int]measure.Verdict
}

func refit(ctx context.Context, p measure.Problem, seed uint64, kinds []string) (refits, error) {
	opts := nurs.Options{Seed: seed, MinESS: 1000}
	opts.MaxEvals = p.Cap(opts.MinESS)
	p = p.Pinned(seed)
	cold, verdict, err := p.Fit(ctx, opts)
	if err != nil {
		return refits{}, err
	}
	explain(p, "cold", verdict)
	r := refits{verdict, map[int]measure.Verdict{}}
	for k, kind := range kinds {
		warm := opts
		warm.Seed += otherSeed
		warm.SearchEvals = *search
		warm.From, err = p.Earlier(ctx, kind, cold, opts)
		if errors.Is(err, measure.ErrNoLikelihood) {
			continue
		}
		if err == nil {
			r.warm[k], err = p.Run(ctx, warm)
		}
		if err != nil {
			return r, fmt.Errorf("seed %d, %s: %w", seed, kind, err)
		}
		explain(p, kind, r.warm[k])
	}
	return r, nil
}

func explain(p measure.Problem, kind string, v measure.Verdict) {
	if *verbose || v.Wrong() {
		log.Printf("%s, %s: warm-up %d, %v", p.Name, kind, v.WarmupEvals, v)
	}
}

// column is the costs of some runs, and how many of them did not end well.
type column struct {
	costs        []float64
	wrong, other int
}

func (c *column) add(v measure.Verdict, unit int64) {
	c.costs = append(c.costs, float64(v.Evals)/float64(unit))
	if v.Wrong() {
		c.wrong++
	} else if !v.Right() {
		c.other++
	}
}

func (c column) text(format string) string {
	if c.costs == nil {
		return "-"
	}
	text := fmt.Sprintf(format, stat.GeometricMean(c.costs, nil))
	if c.wrong > 0 {
		text += fmt.Sprintf(" (%d converged and wrong)", c.wrong)
	}
	if c.other > 0 {
		text += fmt.Sprintf(" (%d with no verdict)", c.other)
	}
	return text
}

func ratios(columns []column) (cells []string) {
	for _, c := range columns {
		cells = append(cells, c.text("%.2f"))
	}
	return cells
}

func printRow(w io.Writer, cells []string) { fmt.Fprintln(w, "| "+strings.Join(cells, " | ")+" |") }
