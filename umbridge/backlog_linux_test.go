package umbridge_test

import (
	"net"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/umbridge"
)

// BenchmarkShortBacklog compares 64 slots on a server that listens as the C++ one
// does, with a queue of five connections, against one with the usual long queue.
func BenchmarkShortBacklog(b *testing.B) {
	var spent [2]time.Duration
	var models [2]*umbridge.Model
	for i, backlog := range []int{5, 1024} {
		server := httptest.NewUnstartedServer(&umbridge.Handler{Dim: 2, Workers: 64, Target: nurs.LogDensityFunc(func([]float64) float64 {
			time.Sleep(20 * time.Millisecond)
			return 0
		})})
		raw, err := server.Listener.(*net.TCPListener).SyscallConn()
		require.NoError(b, err)
		require.NoError(b, raw.Control(func(fd uintptr) { require.NoError(b, unix.Listen(int(fd), backlog)) }))
		server.Start()
		defer server.Close()
		models[i], err = umbridge.Dial(b.Context(), server.URL, "posterior", nil)
		require.NoError(b, err)
	}
	const points = 64 * 25
	for b.Loop() {
		for i, model := range models {
			start := time.Now()
			require.NoError(b, model.LogProbs(b.Context(), make([]float64, points), mat.NewDense(points, 2, nil)))
			spent[i] += time.Since(start)
		}
	}
	b.ReportMetric(spent[0].Seconds()/spent[1].Seconds(), "x-long-queue")
	b.ReportMetric(float64(b.N)*points*0.02/spent[0].Seconds(), "slots-busy")
}
