//go:build recipes

package main

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// assertPair checks a fit of the two normals that most recipes have as their model.
func assertPair(t *testing.T, out string) { assertFit(t, out, "b", 0, math.Sqrt2) }

func TestRecipeForAPipe(t *testing.T) {
	for language, command := range map[string]string{
		"Python": `{"python3", "model.py"}`, "R": `{"Rscript", "model.R"}`, "Fortran": `{"./model"}`,
	} {
		t.Run(language, func(t *testing.T) {
			r := newRecipe(t, "A pipe")
			r.edit("main.go", `{"python3", "model.py"}`, command)
			r.commands = "gfortran -o model model.f90\n" + r.commands
			assertPair(t, r.run())
		})
	}
}

func TestRecipeForAPipeWithoutItsFlush(t *testing.T) {
	r := newRecipe(t, "A pipe")
	r.edit("model.py", ", flush=True", "")
	r.commands = "unset PYTHONUNBUFFERED; ! " + r.commands
	assert.Contains(t, r.run(), "print(v, flush=True)")
}

func TestRecipeForAnExecutable(t *testing.T) {
	// The data are 10·exp(-t/2), and the standard deviation is the linearised model's.
	assertFit(t, newRecipe(t, "An executable").run(), "rate", 0.5, 0.0172)
}

// Python is slow to start, so the run is cut short and compared with the pipe's.
func TestRecipeForPythonAsAnExecutable(t *testing.T) {
	r := newRecipe(t, "A pipe")
	r.edit("main.go", "Workers: 4", "Workers: 4, MaxEvals: 100")
	throughPipe := r.run()
	r.edit("main.go", "nursexec.Pipe{", `nursexec.Executable{Files: []string{"model.py"}, `)
	assert.Contains(t, throughPipe, "converged:")
	assert.Equal(t, throughPipe, r.run())
}

func withSlurm(t *testing.T) string {
	path, err := filepath.Abs("testdata/with-slurm")
	require.NoError(t, err)
	return path
}

func TestRecipeForSlurm(t *testing.T) {
	r := newRecipe(t, "A pipe", "Slurm")
	r.edit("model.py", "import sys", `import os, sys; open("step-" + os.environ["SLURM_STEP_ID"], "w")
assert " CPUs=2 " in os.popen("scontrol show step $SLURM_JOB_ID.$SLURM_STEP_ID").read()`)
	r.commands = strings.Replace(r.commands, "--ntasks=4", "--ntasks=2 --cpus-per-task=2", 1)
	assertPair(t, r.run(withSlurm(t)))
	steps, err := filepath.Glob(filepath.Join(r.dir, "step-*"))
	require.NoError(t, err)
	assert.Greater(t, len(steps), 1, "several copies ran, each as a step")
}

// A step that outlived its timeout would keep the only task, and the later points would time out too.
func TestRecipeForSlurmWithAnExecutableThatHangs(t *testing.T) {
	r := newRecipe(t, "Slurm")
	r.write("model.sh", `read -r x; [ "$x" != 2 ] || sleep 600; echo "-$x"`)
	r.write("main.go", read(t, "testdata/steps.go"))
	r.commands = strings.Replace(r.commands, "--ntasks=4", "--ntasks=1", 1)
	assert.Contains(t, r.run(withSlurm(t)), "-1 <nil>\n-Inf <nil>\n-3 <nil>\n")
}

// serverRecipe has stand-ins for Python's packages, in place of installing them.
func serverRecipe(t *testing.T, titles ...string) *recipe {
	r := newRecipe(t, append([]string{"UM-Bridge"}, titles...)...)
	r.write("umbridge.py", read(t, "testdata/umbridge.py"))
	r.write("aiohttp.py", read(t, "testdata/aiohttp.py"))
	r.write("pip.py", `import sys; assert sys.argv[1:] == ["install", "umbridge"]`)
	return r
}

func TestRecipeForAServer(t *testing.T) {
	assertPair(t, serverRecipe(t).run())
}

func TestRecipeForManyServersTwiceOnOneMachine(t *testing.T) {
	for name, shift := range map[string]float64{"0": 0, "50": 50} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := serverRecipe(t, "Many servers")
			r.edit("server.py", "(b - a)", "(b - a - "+name+")")
			assertFit(t, r.run(), "b", shift, math.Sqrt2)
		})
	}
}

func TestRecipeForServersUnderSlurm(t *testing.T) {
	assertPair(t, serverRecipe(t, "Many servers", "Servers under Slurm").run(withSlurm(t)))
}
