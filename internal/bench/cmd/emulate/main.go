// Emulate prints, as a Markdown table, how nursemu does on each problem: how many runs are converged and
// right, how many are converged and wrong, the median calls with any other run counted as infinite, and
// the seconds that a fit takes. The simulators take next to none of those. It uses one core.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

var (
	suite   = flag.String("suite", "smooth", "which problems: smooth, hard, or family, in which each seed is a problem")
	only    = flag.String("targets", "", "regular expression for the targets' names")
	seeds   = flag.Int("seeds", 20, "number of seeds")
	first   = flag.Uint64("first", 9001, "the first seed")
	priors  = flag.Bool("priors", false, "run from the priors, and judge the evidence too; skip a problem that has none")
	drawn   = flag.Bool("drawn", false, "start from a draw from the priors, which is a poor start; skip a problem that has none")
	refit   = flag.Bool("refit", false, "measure a second fit, after one with the log density times 0.8")
	digits  = flag.Int("digits", 0, "round the predictions to so many digits; 0 means all")
	rough   = flag.Float64("rough", 0, "give the predictions erratic relative errors of up to this size, as a solver's tolerance does")
	verbose = flag.Bool("v", false, "log each run")
)

var suites = map[string][]string{
	"smooth": {"nist_boxbod", "nist_misra1a", "nist_chwirut2", "nist_eckerle4", "nist_mgh10", "sn_w0wa", "sir", "hymod", "lotka", "nist_gauss3"},
	"hard":   {"nist_rat43", "nist_mgh17", "nist_lanczos3", "boehm", "nist_thurber"},
}

func main() {
	flag.Parse()
	log.SetFlags(0)
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// A row is some runs to be summed up together.
type row struct {
	name   string
	family targets.Family
	seeds  []uint64
}

func run(w io.Writer) error {
	if *seeds < 1 || *first < 1 {
		return errors.New("-seeds and -first must be at least 1")
	}
	var all []uint64
	for i := range *seeds {
		all = append(all, *first+uint64(i))
	}
	rows, err := rowsOf(all)
	if err != nil {
		return err
	}
	fmt.Fprintln(w, "| Problem | Runs | Right | Wrong | Median calls | Most calls when right | Median seconds | Most seconds |")
	fmt.Fprintln(w, "| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |")
	for _, r := range rows {
		var verdicts []measure.Verdict
		var seconds []float64
		for _, seed := range r.seeds {
			v, elapsed, err := fit(r.family(seed), seed)
			if err != nil {
				return fmt.Errorf("%s, seed %d: %w", r.name, seed, err)
			}
			verdicts, seconds = append(verdicts, v), append(seconds, elapsed.Seconds())
			if *verbose {
				log.Printf("%s: %.1f s, %v", r.name, elapsed.Seconds(), v)
			}
		}
		t := measure.Count(verdicts)
		fmt.Fprintf(w, "| %s | %d | %d | %d | %.0f | %.0f | %.1f | %.1f |\n",
			r.name, len(verdicts), t.Right, t.Wrong, t.Median, t.Most, measure.Median(seconds), slices.Max(seconds))
	}
	return nil
}

func rowsOf(seeds []uint64) (rows []row, err error) {
	if *suite == "family" {
		return familyRows(seeds), nil
	}
	if suites[*suite] == nil {
		return nil, fmt.Errorf("there is no suite %q", *suite)
	}
	pattern, patternErr := regexp.Compile(*only)
	all, fieldErr := targets.Field()
	six, _, realErr := targets.Real()
	regressions, nistErr := targets.NIST()
	if err := cmp.Or(patternErr, fieldErr, realErr, nistErr); err != nil {
		return nil, err
	}
	all = append(all, six...)
	for _, r := range regressions {
		all = append(all, r.Target)
	}
	for _, name := range suites[*suite] {
		t := all[slices.IndexFunc(all, func(t *targets.Target) bool { return t.Name == name })]
		if pattern.MatchString(name) && (t.Priors != nil || !*priors && !*drawn) {
			rows = append(rows, row{"`" + name + "`", func(uint64) *targets.Target { return t }, seeds})
		}
	}
	return rows, nil
}

// familyRows sorts the family's problems by their number of slow parameters.
func familyRows(seeds []uint64) (rows []row) {
	for _, band := range [][2]int{{2, 4}, {5, 8}, {9, 12}, {13, 16}, {17, 20}} {
		within := slices.DeleteFunc(slices.Clone(seeds), func(seed uint64) bool {
			k := targets.CalibrationSize(seed)
			return k < band[0] || k > band[1]
		})
		if len(within) > 0 {
			rows = append(rows, row{fmt.Sprintf("%d to %d slow parameters", band[0], band[1]), targets.Calibration, within})
		}
	}
	return rows
}

func fit(t *targets.Target, seed uint64) (v measure.Verdict, elapsed time.Duration, err error) {
	t = t.Coarsened(*digits, *rough)
	if *drawn {
		t.Start = drawStart(t, seed)
	}
	opts := nurs.Options{Seed: seed}
	if *refit {
		opts.Checkpoint, err = os.MkdirTemp("", "emulate")
		if err != nil {
			return v, 0, err
		}
		defer os.RemoveAll(opts.Checkpoint)
		const firstPower = 0.8
		if _, _, err := measure.Emulated(t, *priors, firstPower, opts); err != nil {
			return v, 0, err
		}
	}
	began := time.Now()
	res, v, err := measure.Emulated(t, *priors, 1, opts)
	elapsed = time.Since(began)
	if err == nil && *verbose && !v.Right() {
		log.Print(res)
	}
	return v, elapsed, err
}

// drawStart draws from the priors until the likelihood is not zero.
func drawStart(t *targets.Target, seed uint64) []float64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	for {
		var x []float64
		for _, prior := range t.Priors {
			x = append(x, prior.Quantile(rng.Float64()))
		}
		if t.LogLik(x) > math.Inf(-1) {
			return x
		}
	}
}
