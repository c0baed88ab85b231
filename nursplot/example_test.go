package nursplot_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursplot"
)

// sample returns draws of a banana and a directory for the figures.
func sample() (res *nurs.Result, dir string) {
	banana := func(x []float64) float64 { return -x[0]*x[0]/2 - 2*(x[1]-x[0]*x[0])*(x[1]-x[0]*x[0]) }
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(banana), []float64{0, 0}, &nurs.Options{Names: []string{"x", "y"}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	if dir, err = os.MkdirTemp("", "figures"); err != nil {
		log.Fatal(err)
	}
	return res, dir
}

func ExampleCorner() {
	res, dir := sample()
	defer os.RemoveAll(dir)
	fmt.Println(nursplot.Corner(res, filepath.Join(dir, "corner.pdf")))
	// Output: <nil>
}

func ExampleFigure() {
	res, dir := sample()
	defer os.RemoveAll(dir)
	figure := nursplot.Figure{
		Labels: map[string]string{"x": "θ_{1}", "y": "θ_{2}"},
		Truths: map[string]float64{"x": 0.5, "y": 0.25},
		Ranges: map[string]nursplot.Range{"y": {Min: -2, Max: 6}},
	}
	fmt.Println(figure.Corner(res, filepath.Join(dir, "corner.pdf")))
	// Output: <nil>
}

func ExampleTrace() {
	res, dir := sample()
	defer os.RemoveAll(dir)
	fmt.Println(nursplot.Trace(res, filepath.Join(dir, "trace.png"), "y"))
	// Output: <nil>
}

func ExampleRank() {
	res, dir := sample()
	defer os.RemoveAll(dir)
	fmt.Println(nursplot.Rank(res, filepath.Join(dir, "rank.svg")))
	// Output: <nil>
}

func ExampleFit() {
	data := []float64{2.1, 3.9, 6.2}
	line := nurs.SimulatorFunc(func(_ context.Context, x, fitted []float64) (lp float64, err error) {
		for i, y := range data {
			fitted[i] = x[0] * float64(i+1)
			lp -= (y - fitted[i]) * (y - fitted[i]) / 2
		}
		return lp, nil
	})
	res, err := nurs.Run(context.Background(), line, []float64{0}, &nurs.Options{Outputs: []string{"y[1]", "y[2]", "y[3]"}})
	if err != nil {
		log.Fatal(err)
	}
	dir, err := os.MkdirTemp("", "plots")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	curve := nursplot.Curve{Names: res.DerivedNames, DataY: data, DataErr: []float64{1, 1, 1}}
	fmt.Println(nursplot.Fit(res, filepath.Join(dir, "fit.png"), curve))
	// Output: <nil>
}
