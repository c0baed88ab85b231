// Efficiency prints, as a Markdown table, the effective draws that Run and the
// baselines get from 1000 evaluations of each benchmark target.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

var (
	seeds     = flag.Int("seeds", 5, "number of seeds")
	first     = flag.Uint64("first", 11001, "the first seed")
	only      = flag.String("targets", "", "regular expression for the targets' names")
	baselines = flag.Bool("baselines", true, "also measure LinesOnly and the other samplers")
	selfTuned = flag.Bool("sampler", false, "measure only Sampler with no Spacing, after Warmup")
	orbits    = flag.Bool("orbits", false, "measure only how much of Run is the paper's orbit")
)

// warmupSweeps is the steps for each parameter that Warmup's documentation advises.
const warmupSweeps = 500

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
	if *seeds < 1 {
		return errors.New("-seeds must be at least 1")
	}
	all := targets.Synthetic()
	six, centred, err := targets.Real()
	switch {
	case errors.Is(err, targets.ErrNoData):
		log.Printf("%v, so the real posteriors are left out", err)
	case err != nil:
		return err
	default:
		all = slices.Concat(six, all, []*targets.Target{centred})
	}

	if *orbits {
		return printOrbits(slices.DeleteFunc(all, func(t *targets.Target) bool { return !pattern.MatchString(t.Name) }))
	}

	subject, row := "Run", efficiencyRow
	if *selfTuned {
		subject, row = "Sampler", selfTunedRow
	}
	head := []string{"Target", "d", subject, "Worst seed"}
	if *baselines && !*selfTuned {
		head = append(head, "LinesOnly")
		for _, b := range measure.Baselines {
			head = append(head, b.Name)
		}
	}
	printRow(head)
	printRow(slices.Repeat([]string{"---"}, len(head)))
	var real []float64
	for _, t := range all {
		if !pattern.MatchString(t.Name) {
			continue
		}
		cells, figure, err := row(t)
		if err != nil {
			return err
		}
		printRow(append([]string{"`" + t.Name + "`", fmt.Sprint(len(t.Start))}, cells...))
		if slices.Contains(six, t) {
			real = append(real, figure)
		}
	}
	if len(six) > 0 && len(real) == len(six) {
		fmt.Printf("\nGeometric mean for %s on the six real posteriors: %s\n", subject, digits(stat.GeometricMean(real, nil)))
	}
	return nil
}

func printRow(cells []string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// cell returns the median and the least efficiency, and the median as text with
// the number of seeds whose draws were wrong.
func cell(scores []measure.Score) (text string, median, least float64) {
	var values []float64
	wrong := 0
	for _, s := range scores {
		values = append(values, s.Efficiency())
		if !s.Right() {
			wrong++
		}
	}
	median = measure.Median(values)
	text = digits(median)
	if wrong > 0 {
		text += fmt.Sprintf(" (%d wrong)", wrong)
	}
	return text, median, slices.Min(values)
}

// digits formats v to three significant digits, but with two decimals at most.
func digits(v float64) string {
	return fmt.Sprintf("%.*f", int(max(0, min(2, 2-math.Floor(math.Log10(v))))), v)
}

func selfTunedRow(t *targets.Target) (cells []string, figure float64, err error) {
	scores, err := measure.Seeds(*first, *seeds, func(seed uint64) (measure.Score, error) {
		_, score, err := measure.SelfTuned{WarmupSweeps: warmupSweeps, Thin: 1}.Chain(t, seed)
		return score, err
	})
	if err != nil {
		return nil, 0, err
	}
	text, figure, least := cell(scores)
	return []string{text, digits(least)}, figure, nil
}

func efficiencyRow(t *targets.Target) (cells []string, figure float64, err error) {
	var oracle *measure.Oracle
	with := func(linesOnly bool) ([]measure.Score, error) {
		return measure.Seeds(*first, *seeds, func(seed uint64) (measure.Score, error) {
			res, score, err := measure.Timed(t, nurs.Options{Seed: seed, MaxEvals: t.Budget, LinesOnly: linesOnly})
			if err == nil && seed == *first && !linesOnly {
				oracle, err = measure.NewOracle(t, res)
			}
			return score, err
		})
	}
	scores, err := with(false)
	if err != nil {
		return nil, 0, err
	}
	text, figure, least := cell(scores)
	cells = []string{text, digits(least)}
	if !*baselines {
		return cells, figure, nil
	}
	scores, err = with(true)
	if err != nil {
		return nil, 0, err
	}
	text, _, _ = cell(scores)
	cells = append(cells, text)
	for _, b := range measure.Baselines {
		scores, _ = measure.Seeds(*first, *seeds, func(seed uint64) (measure.Score, error) { return oracle.Score(b, seed), nil })
		text, _, _ = cell(scores)
		cells = append(cells, text)
	}
	return cells, figure, nil
}
