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
	"regexp"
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
	var calls atomic.Int64
	t.Fatal(http.Serve(listener, &umbridge.Handler{Dim: 2, Target: nurs.LogDensityFunc(func(x []float64) float64 {
		if calls.Add(1)%200 == 0 {
			fmt.Println("busy")
			time.Sleep(50 * time.Millisecond) // So that a kill finds this request unanswered.
		}
		return walledBanana(x)
	})}))
}

func start(t *testing.T, cmd *exec.Cmd) {
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
}

// TestThroughHAProxy uses the configuration in docs/clusters.md, with its own ports.
func TestThroughHAProxy(t *testing.T) {
	page, err := os.ReadFile("../docs/clusters.md")
	require.NoError(t, err)
	block := regexp.MustCompile("(?s)```haproxy\n(.*?)  server ").FindSubmatch(page)
	require.NotNil(t, block)
	free, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	front := free.Addr().String()
	config := strings.Replace(string(block[1]), "127.0.0.1:4242", front, 1)
	require.Contains(t, config, "bind "+front)

	var victim *exec.Cmd
	var victimSays *bufio.Scanner
	for i := range 4 {
		victim = exec.Command(os.Args[0], "-test.run=^TestWorker$")
		victim.Env = append(os.Environ(), "NURS_TEST_WORKER=1")
		out, err := victim.StdoutPipe()
		require.NoError(t, err)
		start(t, victim)
		victimSays = bufio.NewScanner(out)
		require.True(t, victimSays.Scan())
		config += fmt.Sprintf("  server w%d %s\n", i, victimSays.Text())
	}
	path := filepath.Join(t.TempDir(), "haproxy.cfg")
	require.NoError(t, os.WriteFile(path, []byte(config), 0o666))
	free.Close()
	start(t, exec.Command("haproxy", "-db", "-f", path))
	model := dial(t, "http://"+front, nil) // Its retries wait for HAProxy to start.

	var killed atomic.Bool
	go func() {
		for range 3 {
			if !victimSays.Scan() {
				return
			}
		}
		killed.Store(victim.Process.Kill() == nil)
	}()
	opts := &nurs.Options{Seed: 1, Chains: 8, Workers: 8, MinESS: 2000}
	got, err := nurs.Run(t.Context(), model, []float64{0, 0}, opts)
	require.NoError(t, err)
	assert.True(t, killed.Load(), "a worker died during the run")

	want, err := nurs.Run(t.Context(), walledBanana, []float64{0, 0}, opts)
	require.NoError(t, err)
	assert.Equal(t, want.Chains, got.Chains)
	assert.True(t, got.Converged())
}
