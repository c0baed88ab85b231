package nursexec_test

import (
	"bufio"
	"context"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

func TestAPipeGivesTheDrawsOfTheSameDensityInGo(t *testing.T) {
	t.Parallel()
	pipe := closing(t, &nursexec.Pipe{Command: program("normal", "%v")})
	opts := &nurs.Options{Seed: 1, Workers: 3, MinESS: 200}
	got, err := nurs.Run(t.Context(), nurs.SimulatorFunc(pipe.Simulate), []float64{0, 0}, opts)
	require.NoError(t, err)
	want, err := nurs.Run(t.Context(), nurs.LogDensityFunc(normal), []float64{0, 0}, opts)
	require.NoError(t, err)
	assert.Equal(t, want.Chains, got.Chains)
}

func TestParametersAndSeedsGoOutExactly(t *testing.T) {
	pipe := closing(t, &nursexec.Pipe{Command: program("echo")})
	x := []float64{math.Pi, 0.1 + 1e-17, 5e-324, -math.MaxFloat64, 12345678, math.Nextafter(1, 2)}
	outputs := make([]float64, len(x))
	seed, err := pipe.SimulateSeeded(t.Context(), 42, x, outputs)
	require.NoError(t, err)
	assert.Equal(t, 42.0, seed)
	assert.Equal(t, x, outputs)

	seed, err = pipe.SimulateSeeded(t.Context(), math.MaxUint64, x, outputs)
	require.NoError(t, err)
	assert.Equal(t, 3.0, seed)
}

func TestALineMayBeLongerThanThePipesBuffer(t *testing.T) {
	t.Parallel()
	x := make([]float64, 20_000)
	for i := range x {
		x[i] = math.Pi * float64(i)
	}
	outputs := make([]float64, len(x)-1)
	_, err := closing(t, &nursexec.Pipe{Command: program("echo")}).Simulate(t.Context(), x, outputs)
	require.NoError(t, err)
	assert.Equal(t, x[1:], outputs)

	_, err = closing(t, &nursexec.Pipe{Command: program("sleeps"), Timeout: 100 * time.Millisecond}).Simulate(t.Context(), x, nil)
	assert.True(t, failureOf(t, err).TimedOut)
}

func TestPredictionsGoToALikelihoodInGo(t *testing.T) {
	pipe := closing(t, &nursexec.Pipe{
		Command: program("says", "\ufeff\r\n2.0D0, 3\r\n\n"), Predictions: 2,
		LogDensity: func(x, predictions []float64) float64 { return x[0] + 10*predictions[0] + 100*predictions[1] },
	})
	outputs := make([]float64, 2)
	for _, wanted := range [][]float64{nil, outputs} {
		value, err := pipe.Simulate(t.Context(), []float64{1}, wanted)
		require.NoError(t, err)
		assert.Equal(t, 321.0, value)
	}
	assert.Equal(t, []float64{2, 3}, outputs)
	_, err := pipe.Simulate(t.Context(), []float64{1}, make([]float64, 3))
	assert.ErrorContains(t, err, "Predictions is 2")
}

func TestZeroDensityNeedsNoOutputs(t *testing.T) {
	value, err := closing(t, &nursexec.Pipe{Command: program("says", "-Inf\n")}).Simulate(t.Context(), []float64{1}, make([]float64, 2))
	require.NoError(t, err)
	assert.Equal(t, math.Inf(-1), value)
}

func TestABadReplyIsAnErrorWhateverImpossibleSays(t *testing.T) {
	t.Parallel()
	for says, command := range map[string][]string{
		`"Welcome to SOLVER"`:  program("says", "Welcome to SOLVER\n-2.5\n"),
		`extra line "-3.5"`:    program("says", "-2.5\n-3.5\n"),
		`"1 2" has 2 numbers`:  program("says", "1 2\n"),
		"decimal comma":        program("says", "-2,5\n"),
		"the limit of 16 MiB":  program("floods"),
		"cannot start":         {"./no-such-program"},
		"there is no shell":    {"python3 model.py"},
		"invalid Command: it ": nil,
	} {
		pipe := closing(t, &nursexec.Pipe{Command: command, Impossible: func(*nursexec.Error) bool { return true }})
		_, err := pipe.Simulate(t.Context(), []float64{1}, nil)
		assert.ErrorContains(t, err, says)
	}
}

func TestBadSettingsAndPointsAreNamed(t *testing.T) {
	likelihood := func(_, _ []float64) float64 { return 0 }
	for field, pipe := range map[string]*nursexec.Pipe{
		"Predictions": {Command: program("echo"), LogDensity: likelihood},
		"LogDensity":  {Command: program("echo"), Predictions: 2},
		"Env":         {Command: program("echo"), Env: []string{"LC_ALL"}},
	} {
		_, err := pipe.Simulate(t.Context(), []float64{1}, nil)
		var bad *nurs.FieldError
		require.ErrorAs(t, err, &bad)
		assert.Equal(t, field, bad.Field)
	}
	pipe := closing(t, &nursexec.Pipe{Command: []string{"no-such-program"}})
	_, err := pipe.Simulate(t.Context(), []float64{1, math.NaN()}, nil)
	assert.ErrorContains(t, err, "parameter 1 is NaN")
	_, err = pipe.Simulate(t.Context(), []float64{1}, nil)
	assert.ErrorIs(t, err, exec.ErrNotFound)
}

func TestTooFewDigitsEndARun(t *testing.T) {
	t.Parallel()
	for _, allow := range []bool{false, true} {
		pipe := closing(t, &nursexec.Pipe{Command: program("normal", "%.2f"), AllowRounding: allow})
		_, err := nurs.Run(t.Context(), nurs.SimulatorFunc(pipe.Simulate), []float64{0, 0}, &nurs.Options{Seed: 1, MaxEvals: 1000})
		if allow {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, "too few digits")
		}
	}
}

func TestACrashGivesThePointAndTheEndOfTheErrorOutput(t *testing.T) {
	pipe := closing(t, &nursexec.Pipe{Command: program("moody")})
	_, err := pipe.Simulate(t.Context(), []float64{crashes, 0.5}, nil)
	assert.Regexp(t, `(?s)^nursexec: at \[101 0.5\]: the program failed: exit status 3.*the solver diverged$`, err.Error())
	assert.Less(t, len(err.Error()), 3000)
	assert.Equal(t, 3, failureOf(t, err).ExitCode)

	value, err := pipe.Simulate(t.Context(), []float64{2}, nil)
	require.NoError(t, err)
	assert.Equal(t, -2.0, value)
}

func TestImpossibleGetsOnlyThePointThatFailed(t *testing.T) {
	var blamed []float64
	pipe := closing(t, &nursexec.Pipe{Command: program("moody"), Impossible: func(e *nursexec.Error) bool {
		blamed = append(blamed, e.Point...)
		return e.ExitCode == 3
	}})
	for _, c := range [][2]float64{{poisons, -poisons * poisons / 2.0}, {2, -2}, {crashes, math.Inf(-1)}, {4, -8}} {
		value, err := pipe.Simulate(t.Context(), c[:1], nil)
		require.NoError(t, err)
		assert.Equal(t, c[1], value)
	}
	assert.Equal(t, []float64{crashes}, blamed)
}

func TestAProgramThatDoesNotLoopIsToldTo(t *testing.T) {
	pipe := closing(t, &nursexec.Pipe{Command: program("single")})
	_, err := pipe.Simulate(t.Context(), []float64{1}, nil)
	require.NoError(t, err)
	_, err = pipe.Simulate(t.Context(), []float64{1}, nil)
	assert.ErrorContains(t, err, "must go on reading lines")
}

// Under impatient as its Timeout, a pipe closes a silent program's input after one second.
const impatient = 4 * time.Second

func TestAProgramThatHoldsBackItsReplyIsToldToFlush(t *testing.T) {
	t.Parallel()
	cases := map[string][]string{
		"replied only when":  program("buffers"),
		"and flush it (Pyth": program("moody"), // It flushes at other points.
		"with a newline":     program("says", "-2.5"),
		"never replied":      program("says", ""),
	}
	// They all wait at once, however few the cores.
	errs := map[string]chan error{}
	for says, command := range cases {
		pipe := closing(t, &nursexec.Pipe{Command: command, Timeout: impatient})
		if command[2] == "moody" {
			_, err := pipe.Simulate(t.Context(), []float64{1}, nil)
			require.NoError(t, err)
		}
		errs[says] = inBackground(t.Context(), pipe.Simulate, skipsFlush)
	}
	for says, err := range errs {
		assert.ErrorContains(t, <-err, says)
	}
}

func TestASlowProgramIsNotToldToFlush(t *testing.T) {
	t.Parallel()
	// It answers just after its input is first closed, as one that does not flush would.
	pipe := closing(t, &nursexec.Pipe{Command: program("slow", "1050ms"), Timeout: impatient})
	value, err := pipe.Simulate(t.Context(), []float64{2}, nil)
	require.NoError(t, err)
	assert.Equal(t, -2.0, value)
}

func inBackground(ctx context.Context, simulate nurs.SimulatorFunc, x ...float64) chan error {
	ended := make(chan error, 1)
	go func() {
		_, err := simulate(ctx, x, nil)
		ended <- err
	}()
	return ended
}

func TestACopyIsKeptFromOneContextToTheNext(t *testing.T) {
	pipe := closing(t, &nursexec.Pipe{Command: program("pid")})
	copies := map[float64]bool{}
	for range 20 {
		ctx, cancel := context.WithCancel(t.Context())
		pid, err := pipe.Simulate(ctx, []float64{1}, nil)
		cancel()
		require.NoError(t, err)
		copies[pid] = true
	}
	assert.Len(t, copies, 1)
}

// BenchmarkPipe times a whole evaluation of ten parameters, the program's own work included.
func BenchmarkPipe(b *testing.B) {
	benchmark(b, closing(b, &nursexec.Pipe{Command: program("normal", "%v")}).Simulate)
}

// BenchmarkBarePipe is the least that BenchmarkPipe could take: one write and one read.
func BenchmarkBarePipe(b *testing.B) {
	command := program("normal", "%v")
	cmd := exec.CommandContext(b.Context(), command[0], command[1:]...)
	input, err := cmd.StdinPipe()
	require.NoError(b, err)
	output, err := cmd.StdoutPipe()
	require.NoError(b, err)
	require.NoError(b, cmd.Start())
	defer cmd.Wait()
	defer input.Close()
	line := []byte(strings.Repeat("0.8414709848078965 ", 10) + "\n")
	replies := bufio.NewReader(output)
	benchmark(b, func(context.Context, []float64, []float64) (float64, error) {
		input.Write(line)
		_, err := replies.ReadSlice('\n')
		return 0, err
	})
}

func benchmark(b *testing.B, simulate nurs.SimulatorFunc) {
	x := make([]float64, 10)
	for i := range x {
		x[i] = math.Sin(float64(i + 1))
	}
	for b.Loop() {
		if _, err := simulate(b.Context(), x, nil); err != nil {
			b.Fatal(err)
		}
	}
}
