package nursemu_test

import (
	"bufio"
	"context"
	"fmt"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
	"github.com/nurs/nurs/umbridge"
)

// programFlag makes the test binary act as a simulator that prints six digits, and fails in part of its range.
const programFlag = "-as-program"

func TestMain(m *testing.M) {
	if len(os.Args) < 2 || os.Args[1] != programFlag {
		os.Exit(m.Run())
	}
	x, p := make([]float64, 2), make([]float64, 2)
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		if _, err := fmt.Sscan(lines.Text(), &x[0], &x[1]); err != nil || x[0] < -1.5 {
			fmt.Println("fail")
			continue
		}
		banana(x, p)
		fmt.Printf("%.6g %.6g\n", p[0]+100, p[1]+100)
	}
}

func printedBanana(x, p []float64) float64 {
	return bananaAbout(1)(x, []float64{p[0] - 100, p[1] - 100})
}

func TestAProgramThatPrintsSixDigits(t *testing.T) {
	self, err := os.Executable()
	require.NoError(t, err)
	program := &nursexec.Pipe{Command: []string{self, programFlag}, Impossible: func(*nursexec.Error) bool { return true }}
	defer program.Close()
	m := newModel(2, nil, printedBanana)
	m.Predict = program.Predict
	assertBanana(t, m.fit(t, nil, nurs.Options{Seed: 13, Priors: bananaPriors, Workers: 2}), 1)
}

func TestAProgramThatRunsOnceForEachCall(t *testing.T) {
	self, err := os.Executable()
	require.NoError(t, err)
	program := &nursexec.Executable{Command: []string{self, programFlag}, TempDir: t.TempDir()}
	defer program.Close()
	m := newModel(2, nil, printedBanana)
	m.Predict = program.Predict
	assertBanana(t, m.fit(t, bananaStart, nurs.Options{Seed: 24, Workers: 2}), 1)
}

func TestAModelOnAServer(t *testing.T) {
	// A Handler has one output, so the server gives the bend alone.
	bend := nurs.LogDensityFunc(func(x []float64) float64 { return x[1] - x[0]*x[0] })
	server := httptest.NewServer(&umbridge.Handler{Name: "bend", Target: bend, Dim: 2})
	defer server.Close()
	m := newModel(1, nil, func(x, p []float64) float64 { return bananaAbout(1)(x, []float64{x[0], p[0]}) })
	remote, err := umbridge.Dial(t.Context(), server.URL, "bend", &umbridge.Options{LogDensity: func(_, _ []float64) float64 { return 0 }})
	require.NoError(t, err)
	m.Predict = func(ctx context.Context, x, predictions []float64) error {
		_, err := remote.Simulate(ctx, x, predictions)
		return err
	}
	assertBanana(t, m.fit(t, bananaStart, nurs.Options{Seed: 14, Workers: 4}), 1)
}
