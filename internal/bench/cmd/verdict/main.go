// Verdict prints, as a Markdown table, the cost to a verdict on each problem:
// how many runs are converged and right, how many are converged and wrong, and
// the median evaluations, with any run that is not right counted as infinite.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

var (
	seeds   = flag.Int("seeds", 20, "number of seeds")
	first   = flag.Uint64("first", 9001, "the first seed")
	only    = flag.String("targets", "", "regular expression for the targets' names")
	suite   = flag.String("suite", "field", "which problems: "+strings.Join(measure.Suites, ", "))
	minESS  = flag.Float64("ess", 1000, "MinESS; the caps on evaluations grow with it")
	picture = flag.String("plot", "", "also draw the cost against the dimension, for the scaling suite, in this file")
	verbose = flag.Bool("v", false, "log each run that is not converged and right")
)

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	pattern, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	if *seeds < 1 || *first < 1 {
		return errors.New("-seeds and -first must be at least 1")
	}
	problems, err := measure.Suite(*suite)
	if err != nil {
		return err
	}
	fmt.Println("| Problem | d | Right | Converged and wrong | Median cost | Dearest right run | Goal |\n| --- | --- | --- | --- | --- | --- | --- |")
	var costs []cost
	for _, p := range problems {
		if !pattern.MatchString(p.Name) {
			continue
		}
		began := time.Now()
		verdicts, err := measure.Seeds(*first, *seeds, func(seed uint64) (measure.Verdict, error) { return p.Run(seed, *minESS) })
		if err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
		t := measure.Count(verdicts)
		fmt.Printf("| `%s` | %d | %d | %d | %.0f | %.0f | %d |\n", p.Name, len(p.Bounds), t.Right, t.Wrong, t.Median, t.Most, p.Goal)
		costs = append(costs, cost{strings.TrimRight(p.Name, "0123456789"), float64(len(p.Bounds)), t.Median})
		if *verbose {
			explain(verdicts)
			log.Printf("  %.1f s", time.Since(began).Seconds())
		}
	}
	if *picture != "" {
		return drawCosts(costs, *picture)
	}
	return nil
}

func explain(verdicts []measure.Verdict) {
	for _, v := range verdicts {
		if res := v.Result; math.IsInf(v.Cost(), 1) {
			var kinds []nurs.WarningKind
			for _, w := range res.Warnings {
				kinds = append(kinds, w.Kind)
			}
			log.Printf("  seed %d, %d evaluations, warnings %q: %s", res.Seed, res.Evals, kinds, cmp.Or(v.Fault, "right"))
		}
	}
}
