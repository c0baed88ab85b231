// This evaluates three points as steps of a Slurm job. The model hangs at the second.
package main

import (
	"context"
	"fmt"
	"time"

	"github.com/nurs/nurs/nursexec"
)

func main() {
	model := &nursexec.Executable{
		Command:    []string{"srun", "--exact", "--nodes=1", "--ntasks=1", "sh", "model.sh"},
		Files:      []string{"model.sh"},
		TempDir:    ".",
		Timeout:    5 * time.Second,
		Impossible: func(e *nursexec.Error) bool { return e.TimedOut },
	}
	defer model.Close()
	for _, x := range []float64{1, 2, 3} {
		fmt.Println(model.Simulate(context.Background(), []float64{x}, nil))
	}
}
