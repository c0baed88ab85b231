package nursexec_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

func ExamplePipe() {
	// Any command would do here, such as []string{"python3", "model.py"}.
	model := &nursexec.Pipe{Command: program("normal", "%.17g")}
	defer model.Close()

	opts := &nurs.Options{Workers: 2, MinESS: 400, Seed: 1}
	res, err := nurs.Run(context.Background(), nurs.SimulatorFunc(model.Simulate), []float64{0}, opts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Converged())
	// Output: true
}

func ExampleExecutable() {
	// This program only copies its input file to its result.
	model := &nursexec.Executable{
		Command:     program("copies", "model.out", "model.in"),
		Names:       []string{"rate", "level"},
		Inputs:      map[string]string{"model.in": "{{.level}}\n{{.rate}}\n"},
		Result:      "model.out",
		Predictions: 2,
		LogDensity:  func(_, predictions []float64) float64 { return predictions[0] - predictions[1] },
	}
	defer model.Close()

	fmt.Println(model.Simulate(context.Background(), []float64{0.5, 3}, nil))
	// Output: 2.5 <nil>
}

// A program that estimates its likelihood gets a seed before the parameters.
func ExamplePipe_SimulateSeeded() {
	// This program only repeats its line, so the seed comes back as the log density.
	model := &nursexec.Pipe{Command: program("echo")}
	defer model.Close()

	estimate := nurs.StochasticFunc(model.SimulateSeeded) // This is the target for nurs.Run.
	outputs := make([]float64, 2)
	seed, err := estimate(context.Background(), 42, []float64{0.5, 3}, outputs)
	fmt.Println(seed, outputs, err)
	// Output: 42 [0.5 3] <nil>
}
