//go:build haproxy

package umbridge_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

// TestWorker is the process that TestThroughHAProxy starts. It prints its address,
// and then a line each time it has begun 200 more evaluations.
func TestWorker(t *testing.T) {
	if os.Getenv("NURS_TEST_WORKER") == "" {
		t.Skip("it runs only as a child process")
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	fmt.Println(listener.Addr())
	pause, _ := time.ParseDuration(os.Getenv("NURS_TEST_WORKER"))
	var calls atomic.Int64
	t.Fatal(http.Serve(listener, &umbridge.Handler{Dim: 2, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		if x[0] == deadly {
			fmt.Println("dying")
			os.Exit(1)
		}
		if time.Sleep(pause); pause == 0 && calls.Add(1)%200 == 0 {
			fmt.Println("busy")
			time.Sleep(50 * time.Millisecond) // So that a kill finds this request unanswered.
		}
		return walledBanana(x)
	})}))
}

// deadly is the first coordinate of the point that crashes a worker.
const deadly = 666

func start(t testing.TB, cmd *exec.Cmd) {
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
}

// worker is a process behind HAProxy, and what it prints.
type worker struct {
	*exec.Cmd
	says *bufio.Scanner
}

// cluster starts n workers whose model takes the given time, behind HAProxy with the
// configuration in docs/clusters.md and its own ports.
func cluster(t testing.TB, n int, pause time.Duration) (model *umbridge.Model, workers []worker) {
	page, err := os.ReadFile("../docs/clusters.md")
	require.NoError(t, err)
	_, block, _ := strings.Cut(string(page), "```haproxy\n")
	base, _, _ := strings.Cut(block, "```")
	free, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	front := free.Addr().String()
	config := strings.Replace(base, `"$ADDRESS"`, front, 1)
	require.Contains(t, config, "bind "+front)

	for i := range n {
		victim := exec.Command(os.Args[0], "-test.run=^TestWorker$")
		victim.Env = append(os.Environ(), "NURS_TEST_WORKER="+pause.String(), "GOMAXPROCS=1")
		out, err := victim.StdoutPipe()
		require.NoError(t, err)
		start(t, victim)
		victimSays := bufio.NewScanner(out)
		workers = append(workers, worker{victim, victimSays})
		require.True(t, victimSays.Scan())
		config += fmt.Sprintf("  server w%d %s\n", i, victimSays.Text())
	}
	path := filepath.Join(t.TempDir(), "haproxy.cfg")
	require.NoError(t, os.WriteFile(path, []byte(config), 0o666))
	free.Close()
	start(t, exec.Command("haproxy", "-db", "-f", path))
	require.Eventually(t, func() bool {
		model, err = umbridge.Dial(t.Context(), "http://"+front, "posterior", nil)
		return err == nil
	}, time.Minute, 10*time.Millisecond)
	return model, workers
}

func TestThroughHAProxyADeadlyPointSparesThePool(t *testing.T) {
	model, workers := cluster(t, 4, 0)
	_, err := evaluate(t.Context(), model, deadly, 0)
	assert.ErrorContains(t, err, "[666 0]")
	assert.ErrorContains(t, err, "502")
	_, err = evaluate(t.Context(), model, 0, 0)
	assert.NoError(t, err)
	dead := 0
	for _, w := range workers {
		if w.Process.Kill(); w.says.Scan() && w.says.Text() == "dying" {
			dead++
		}
	}
	assert.Equal(t, 2, dead)
}

// BenchmarkThroughHAProxy compares a default run on 32 workers, whose model sleeps
// for 20 ms, with the time that its evaluations would take on one.
func BenchmarkThroughHAProxy(b *testing.B) {
	const pause = 20 * time.Millisecond
	model, _ := cluster(b, 32, pause)
	var alone time.Duration
	for seed := uint64(11001); b.Loop(); seed++ {
		b.StopTimer()
		one, err := nurs.Run(b.Context(), walledBanana, []float64{0, 0}, &nurs.Options{Seed: seed})
		require.NoError(b, err)
		b.StartTimer()
		_, err = nurs.Run(b.Context(), model, []float64{0, 0}, &nurs.Options{Seed: seed, Workers: 32})
		require.NoError(b, err)
		alone += time.Duration(one.Evals) * pause
	}
	b.ReportMetric(alone.Seconds()/b.Elapsed().Seconds(), "speed-up")
}

func TestThroughHAProxy(t *testing.T) {
	model, workers := cluster(t, 4, 0)
	victim, victimSays := workers[3], workers[3].says
	var killed atomic.Bool
	go func() {
		for range 3 {
			if !victimSays.Scan() {
				return
			}
		}
		killed.Store(victim.Process.Kill() == nil)
	}()
	opts := &nurs.Options{Seed: 1, Workers: 8, MinESS: 2000}
	got, err := nurs.Run(t.Context(), model, []float64{0, 0}, opts)
	require.NoError(t, err)
	assert.True(t, killed.Load(), "a worker died during the run")

	want, err := nurs.Run(t.Context(), walledBanana, []float64{0, 0}, opts)
	require.NoError(t, err)
	assert.Equal(t, want.Chains, got.Chains)
	assert.True(t, got.Converged())
}
