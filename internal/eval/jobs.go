package eval

import "slices"

// Job is a point that is evaluated while the caller goes on with other things.
// Its results may be read once Wait has told of its end.
type Job struct {
	X       []float64
	LogProb float64 // or NaN
	Outputs []float64
	// Err is the failure of the call that held the point. It does not stop the team.
	Err error
}

// Idle returns how many calls Start can begin now.
func (t *Team) Idle() int { return len(t.workers) - t.running }

// Start begins one call for the jobs' points. With one worker it also makes the whole of it.
// A later Wait calls ended. Start, Idle and Wait are for one goroutine.
func (t *Team) Start(jobs []*Job, ended func()) {
	t.running++
	call := func() {
		w := <-t.idle
		err := errGoexit // Stands if the call never returns.
		defer func() {
			for _, job := range jobs {
				job.Err = err
			}
			t.idle <- w
			t.finished <- ended
		}()
		var rows, values, outputs []float64
		for _, job := range jobs {
			rows = append(rows, job.X...)
		}
		values, outputs, err = w.Eval(rows)
		for i, v := range values {
			jobs[i].LogProb, jobs[i].Outputs = v, slices.Clone(outputs[i*t.Outputs:][:t.Outputs])
		}
	}
	if len(t.workers) == 1 {
		call()
	} else {
		go call()
	}
}

// Wait tells of each call that has ended, whoever began it. It waits for one if need be.
func (t *Team) Wait() {
	for first := true; t.running > 0 && (first || len(t.finished) > 0); first = false {
		ended := <-t.finished
		t.running--
		ended()
	}
}
