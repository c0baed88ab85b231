// Ode fits an epidemic model to case counts that it simulates. Stop it with
// Ctrl-C and run it again: it resumes. It writes CSV files and two plots.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursplot"
)

// infected solves the SIR equations by the midpoint rule, and returns the log of
// the infected fraction on each of 30 days.
func infected(beta, gamma, first float64) (logs [30]float64) {
	const steps = 1000 // a day; enough to make the run last a few seconds
	s, i := 1-first, first
	for day := range logs {
		for range steps {
			sMid, iMid := s-beta*s*i/(2*steps), i+(beta*s-gamma)*i/(2*steps)
			s, i = s-beta*sMid*iMid/steps, i+(beta*sMid-gamma)*iMid/steps
		}
		logs[day] = math.Log(i)
	}
	return logs
}

func main() {
	out := flag.String("out", "out/ode", "directory for the checkpoint and the results")
	flag.Parse()

	const beta, gamma, first, noise = 0.6, 0.2, 0.002, 0.3 // the true values
	data, rng := infected(beta, gamma, first), rand.New(rand.NewPCG(1, 2))
	for day := range data {
		data[day] += noise * rng.NormFloat64()
	}
	curve := nursplot.Curve{XLabel: "day", YLabel: "infected fraction", LogY: true}
	for day, v := range data {
		curve.Names = append(curve.Names, fmt.Sprintf("infected[%d]", day+1))
		curve.DataY = append(curve.DataY, math.Exp(v))
		// The noise is added to the logarithm, so a bar of one sd is longer above than below.
		curve.DataErr = append(curve.DataErr, math.Exp(v)-math.Exp(v-noise))
		curve.DataErrAbove = append(curve.DataErrAbove, math.Exp(v+noise)-math.Exp(v))
	}
	// The fitted curve is an output, so drawing it takes no second simulation.
	logPosterior := func(_ context.Context, x, outputs []float64) (lp float64, err error) { // Priors are flat within the bounds.
		for day, predicted := range infected(x[0], x[1], x[2]) {
			r := (data[day] - predicted) / x[3]
			lp -= r*r/2 + math.Log(x[3])
			outputs[day] = math.Exp(predicted)
		}
		return lp, nil
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	res, err := nurs.Run(ctx, nurs.SimulatorFunc(logPosterior), []float64{1, 0.5, 0.01, 1}, &nurs.Options{
		Names:      []string{"β", "γ", "I0", "σ"},
		Bounds:     []nurs.Bound{nurs.Between(0, 3), nurs.Between(0, 1), nurs.Between(0, 0.1), nurs.Between(0, 2)},
		Derived:    []nurs.Derived{{Name: "R0", Func: func(x []float64) float64 { return x[0] / x[1] }}},
		Outputs:    curve.Names,
		MinESS:     20_000,
		Seed:       1,
		Workers:    2,
		Progress:   os.Stderr,
		Checkpoint: filepath.Join(*out, "checkpoint"),
	})
	if ctx.Err() != nil {
		log.Fatal("stopped; run the same command again to go on")
	}
	if err != nil {
		log.Fatal(err)
	}
	summary := res.Summary()
	summary.Rows = summary.Rows[:5] // The rest are the curve.
	fmt.Println(summary)
	if _, err := res.WriteStanCSV(*out); err != nil {
		log.Fatal(err)
	}
	figure := nursplot.Figure{
		Names:  []string{"β", "γ", "I0", "σ", "R0"},
		Labels: map[string]string{"I0": "I_{0}", "R0": "R_{0}"},
		Truths: map[string]float64{"β": beta, "γ": gamma, "I0": first, "σ": noise, "R0": beta / gamma},
	}
	corner := figure.Corner(res, filepath.Join(*out, "corner.png"))
	if err := errors.Join(corner, nursplot.Fit(res, filepath.Join(*out, "fit.png"), curve)); err != nil {
		log.Fatal(err)
	}
	fmt.Println("\nwrote the draws, corner.png and fit.png to", *out)
}
