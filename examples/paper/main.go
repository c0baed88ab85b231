// Paper goes from a fit to a paper's table and figure. It fits the rate of an enzyme reaction,
// saves the fit, tries another prior, and compares the curve with a straight line.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursplot"
)

const workers = 2

var (
	ctx    = context.Background()
	names  = []string{"V", "K", "sigma"}
	priors = []nurs.Prior{distuv.LogNormal{Mu: 2, Sigma: 1}, distuv.LogNormal{Mu: 1, Sigma: 1}, distuv.LogNormal{Mu: -1, Sigma: 1}}
)

// model gives the law of the measured rate at concentration c.
type model func(x []float64, c float64) distuv.Normal

func curve(x []float64, c float64) distuv.Normal {
	return distuv.Normal{Mu: x[0] * c / (x[1] + c), Sigma: x[2]}
}

func line(x []float64, c float64) distuv.Normal {
	return distuv.Normal{Mu: x[0] + c/x[1], Sigma: x[2]}
}

type data struct{ concentrations, rates []float64 }

func simulate() (d data) {
	src := rand.NewPCG(1, 2)
	for c := 0.5; c <= 20; c += 0.5 {
		law := curve([]float64{10, 3, 0.4}, c)
		law.Src = src
		d.concentrations, d.rates = append(d.concentrations, c), append(d.rates, law.Rand())
	}
	return d
}

func (d data) indexed(name string) (names []string) {
	for i := range d.rates {
		names = append(names, fmt.Sprintf("%s[%d]", name, i))
	}
	return names
}

// fit keeps the log likelihood of each observation, which LOO needs.
func (d data) fit(m model) *nurs.Result {
	likelihood := nurs.SimulatorFunc(func(_ context.Context, x, logLik []float64) (sum float64, _ error) {
		for i, c := range d.concentrations {
			logLik[i] = m(x, c).LogProb(d.rates[i])
			sum += logLik[i]
		}
		return sum, nil
	})
	opts := &nurs.Options{Names: names, Priors: priors, Outputs: d.indexed("log_lik"), MinESS: 4000, Seed: 1}
	return converged(nurs.Run(ctx, likelihood, nil, opts))
}

func main() {
	out := flag.String("out", "paper", "the directory for the saved fit and the figure")
	flag.Parse()
	check(os.MkdirAll(*out, 0o777))

	d := simulate()
	res := d.fit(curve)
	saved, err := json.Marshal(res)
	check(err)
	check(os.WriteFile(filepath.Join(*out, "fit.json"), saved, 0o666))

	printTable(res, withOtherPrior(res))
	printComparison(res, d.fit(line))
	d.plot(res, filepath.Join(*out, "figure.pdf"))
}

// withOtherPrior changes the prior of K, with no call of the model.
func withOtherPrior(res *nurs.Result) *nurs.Result {
	other := distuv.LogNormal{Mu: 1, Sigma: 0.1}
	return converged(res.Reweight(ctx, workers, func(draw nurs.Draw) (float64, error) {
		return other.LogProb(draw.X[1]) - priors[1].LogProb(draw.X[1]), nil
	}))
}

func printTable(res, other *nurs.Result) {
	fmt.Printf("%-8s%-24s%s\n", "", "median [95% interval]", "with a narrow prior of K")
	for _, name := range names {
		fmt.Printf("%-8s%-24s%s\n", name, estimate(res, name), estimate(other, name))
	}
}

func estimate(res *nurs.Result, name string) string {
	q, err := res.Quantiles(name, 0.5, 0.025, 0.975)
	check(err)
	return fmt.Sprintf("%.2f [%.2f, %.2f]", q[0], q[1], q[2])
}

func printComparison(ofCurve, ofLine *nurs.Result) {
	curveLOO, err := ofCurve.LOO("log_lik")
	check(err)
	lineLOO, err := ofLine.LOO("log_lik")
	check(err)
	difference, se, err := curveLOO.Compare(lineLOO)
	check(err)
	fmt.Printf("\nCurve: %v\nLine:  %v\nDifference: %.1f ± %.1f.\n", curveLOO, lineLOO, difference, se)
	if difference > 2*se && len(slices.Concat(curveLOO.Warnings, lineLOO.Warnings)) == 0 {
		fmt.Println("Cross-validation favours the curve.")
	}
}

// plot simulates new measurements from each draw, and shows their bands over the data.
func (d data) plot(res *nurs.Result, path string) {
	replicates := d.indexed("new_rate")
	predictive, err := res.Derive(ctx, workers, replicates, func(dst []float64, draw nurs.Draw) error {
		src := rand.NewPCG(uint64(draw.Chain), uint64(draw.Index))
		for i, c := range d.concentrations {
			law := curve(draw.X, c)
			law.Src = src
			dst[i] = law.Rand()
		}
		return nil
	})
	check(err)
	check(nursplot.Fit(predictive, path, nursplot.Curve{
		Names: replicates, X: d.concentrations, DataY: d.rates,
		Levels: []float64{0.68, 0.95}, Predictive: true,
		XLabel: "concentration", YLabel: "rate",
	}))
}

func converged(res *nurs.Result, err error) *nurs.Result {
	check(err)
	if !res.Converged() {
		log.Fatal(res)
	}
	return res
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
