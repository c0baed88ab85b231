package nursexec_test

import (
	"bufio"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/nursexec"
)

// programFlag makes the test binary act as one of programs, so that the tests need only Go.
const programFlag = "-as-program"

// The first parameter has these meanings for the program "moody".
const crashes, hangs, poisons, skipsFlush = 101, 102, 103, 104

// stray is the extra number of the program "strays".
const stray = 77

func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == programFlag {
		programs[os.Args[2]](os.Args[3:])
		return
	}
	os.Setenv("GORACE", "atexit_sleep_ms=0") // Or every program would take a second to exit.
	flag.Set("test.parallel", "8")           // The slowest tests only wait, so they need no core each.
	m.Run()
}

func program(name string, args ...string) []string {
	self, err := os.Executable()
	if err != nil {
		panic(err)
	}
	return append([]string{self, programFlag, name}, args...)
}

// eachLine calls answer with the numbers on each line of the input.
func eachLine(answer func(x []float64)) {
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		var x []float64
		for _, field := range strings.Fields(lines.Text()) {
			v, _ := strconv.ParseFloat(field, 64)
			x = append(x, v)
		}
		answer(x)
	}
}

func normal(x []float64) (logDensity float64) {
	for _, v := range x {
		logDensity -= v * v / 2
	}
	return logDensity
}

var programs = map[string]func(args []string){
	// normal prints with the format args[0].
	"normal": func(args []string) { eachLine(func(x []float64) { fmt.Printf(args[0]+"\n", normal(x)) }) },
	"echo":   func([]string) { io.Copy(os.Stdout, os.Stdin) },
	"says":   func(args []string) { eachLine(func([]float64) { fmt.Print(args[0]) }) },
	"once":   func(args []string) { fmt.Print(args[0]) },
	"single": func([]string) {
		bufio.NewReader(os.Stdin).ReadString('\n')
		fmt.Println(-2.5)
	},
	"pid":    func([]string) { eachLine(func([]float64) { fmt.Println(os.Getpid()) }) },
	"env":    func(args []string) { fmt.Println(os.Getenv(args[0])) },
	"sleeps": func([]string) { time.Sleep(time.Minute) },
	"slow": func(args []string) {
		pause, _ := time.ParseDuration(args[0])
		eachLine(func(x []float64) {
			time.Sleep(pause)
			fmt.Println(normal(x))
		})
	},
	"buffers": func([]string) {
		out := bufio.NewWriter(os.Stdout)
		defer out.Flush()
		eachLine(func(x []float64) { fmt.Fprintln(out, normal(x)) })
	},
	"floods": func([]string) {
		for digits := strings.Repeat("1", 1<<16); ; {
			fmt.Print(digits)
		}
	},
	"moody": moody,
	// strays prints an extra number at its third point, args[0] "before" or "after" the reply.
	"strays": func(args []string) {
		eachLine(func(x []float64) {
			lines := []float64{x[0]}
			if x[0] == 3 {
				lines = map[string][]float64{"before": {stray, x[0]}, "after": {x[0], stray}}[args[0]]
			}
			for _, v := range lines {
				time.Sleep(5 * time.Millisecond)
				fmt.Println(v)
			}
		})
	},
	// predicts prints each number that it is sent with the format args[0], and crashes above args[1].
	"predicts": func(args []string) {
		limit, _ := strconv.ParseFloat(args[1], 64)
		eachLine(func(x []float64) {
			if x[0] > limit {
				os.Exit(1)
			}
			for _, v := range x {
				fmt.Printf(args[0]+" ", v)
			}
			fmt.Println()
		})
	},
	// writes writes args[1] to the file args[0].
	"writes": func(args []string) { os.WriteFile(args[0], []byte(args[1]), 0o666) },
	// copies writes the files args[1:], one after another, to the file args[0].
	"copies": func(args []string) {
		var all []byte
		for _, name := range args[1:] {
			text, _ := os.ReadFile(name)
			all = append(all, text...)
		}
		os.WriteFile(args[0], all, 0o666)
		fmt.Println("SOLVER 2.1: done")
	},
	// parent starts a child, adds both their ids to the file args[0], and is then moody.
	"parent": func(args []string) {
		command := program("sleeps")
		child := exec.Command(command[0], command[1:]...)
		child.Stdout = os.Stdout
		child.Start()
		ids, _ := os.OpenFile(args[0], os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666)
		fmt.Fprintln(ids, os.Getpid(), child.Process.Pid)
		moody(nil)
	},
}

func moody([]string) {
	out := bufio.NewWriter(os.Stdout)
	defer out.Flush()
	poisoned := false
	eachLine(func(x []float64) {
		if x[0] == crashes || poisoned {
			fmt.Fprintln(os.Stderr, strings.Repeat("iterating\n", 1000)+"the solver diverged")
			fmt.Print("-1.2")
			os.Exit(3)
		}
		if x[0] == hangs {
			time.Sleep(time.Minute)
		}
		poisoned = x[0] == poisons
		fmt.Fprintln(out, normal(x))
		if x[0] != skipsFlush {
			out.Flush()
		}
	})
}

// closing closes a model at the end of the test.
func closing[Model io.Closer](t testing.TB, model Model) Model {
	t.Cleanup(func() { require.NoError(t, model.Close()) })
	return model
}

func failureOf(t *testing.T, err error) *nursexec.Error {
	t.Helper()
	var failure *nursexec.Error
	require.ErrorAs(t, err, &failure)
	return failure
}
