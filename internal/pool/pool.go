// Package pool runs numbered jobs on a bounded number of goroutines.
package pool

import (
	"errors"
	"sync"
	"sync/atomic"
)

// ErrGoexit reports a job that ended its goroutine with runtime.Goexit.
var ErrGoexit = errors.New("runtime.Goexit was called")

// Each calls job for every i from 0 to n-1, in that order, on up to workers
// goroutines numbered from 0. Worker 0 is the caller. After a job fails no more
// are started. Each returns once every goroutine has ended, with the lowest i
// that failed and its error.
func Each(workers, n int, job func(worker, i int) error) (failed int, err error) {
	var (
		next atomic.Int64
		mu   sync.Mutex
		wg   sync.WaitGroup
	)
	work := func(worker int) {
		i, jobErr := 0, error(nil)
		defer func() {
			if jobErr == nil {
				return
			}
			next.Store(int64(n))
			mu.Lock()
			defer mu.Unlock()
			if err == nil || i < failed {
				failed, err = i, jobErr
			}
		}()
		for jobErr == nil {
			i = int(next.Add(1) - 1)
			if i >= n {
				return
			}
			jobErr = ErrGoexit // Stands if the job never returns.
			jobErr = job(worker, i)
		}
	}
	for worker := 1; worker < min(workers, n); worker++ {
		wg.Add(1)
		go func() {
			defer wg.Done()
			work(worker)
		}()
	}
	func() {
		defer wg.Wait()
		work(0)
	}()
	return failed, err
}
