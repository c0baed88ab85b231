package nurs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/nurs/nurs"

func goTool(t *testing.T, args ...string) string {
	t.Helper()
	var complaints strings.Builder
	cmd := exec.Command("go", args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	require.NoError(t, err, complaints.String())
	return string(out)
}

func TestEachProgramInTheREADMERuns(t *testing.T) {
	t.Parallel()
	readme, err := os.ReadFile("README.md")
	require.NoError(t, err)
	programs := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllSubmatch(readme, -1)
	require.NotEmpty(t, programs)
	for _, program := range programs {
		path := filepath.Join(t.TempDir(), "main.go")
		require.NoError(t, os.WriteFile(path, program[1], 0o666))
		assert.Contains(t, goTool(t, "run", path), "converged: true")
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	require.NotEmpty(t, pages)
	for _, page := range append(pages, "README.md") {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllSubmatch(text, -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(page), string(link[1])))
			assert.NoError(t, err, page)
		}
	}
}

// TestImportsFlowOneWay holds the packages to the table in docs/architecture.md.
func TestImportsFlowOneWay(t *testing.T) {
	t.Parallel()
	const core = `gonum.org/v1/gonum/|golang.org/x/|` + module + `/internal/`
	list := func(args ...string) []string {
		return strings.Fields(goTool(t, append([]string{"list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}"}, args...)...))
	}
	for _, dep := range list(".", "./umbridge") {
		assert.Regexp(t, `^(`+core+`|`+module+`(/umbridge)?$)`, dep)
	}
	for line := range strings.Lines(goTool(t, "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./internal/...", "./examples/...", "./umbridge", "./nursplot")) {
		name, imports, _ := strings.Cut(line, " ")
		if !strings.Contains(name, "/internal/") {
			assert.NotContains(t, imports, "/internal/", name)
		} else if !strings.Contains(name, "/cmd/") {
			assert.NotContains(t, strings.Fields(imports), module, name)
		}
	}
}
