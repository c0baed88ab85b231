package nurs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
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
	programs := regexp.MustCompile("(?s)```go\n(.*?)```\n\n```text\n(.*?)```").FindAllSubmatch(readme, -1)
	require.Len(t, programs, strings.Count(string(readme), "```go\n"))
	require.NotEmpty(t, programs)
	// Draws differ between machines, so only the words are compared. They include any warning.
	word := regexp.MustCompile(`[A-Za-z_]+`)
	for _, program := range programs {
		path := filepath.Join(t.TempDir(), "main.go")
		require.NoError(t, os.WriteFile(path, program[1], 0o666))
		shown, printed := string(program[2]), goTool(t, "run", path)
		assert.Equal(t, word.FindAllString(shown, -1), word.FindAllString(printed, -1))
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

// mayImport says what each package under internal/ may import from there, besides vec and regime.
var mayImport = map[string]string{
	"driver": "adapt checkpoint diag draws driver/chains driver/ledger driver/prefetch driver/replay eval kernel oracle progress " +
		"search search/modes transform transform/prior verdict words",
	"driver/chains":     "adapt draws driver/prefetch eval kernel oracle transform verdict",
	"kernel/kerneltest": "kernel",
	"oracle/oracletest": "oracle",
	"driver/ledger":     "verdict",
	"driver/prefetch":   "eval",
	"driver/replay":     "driver/prefetch eval kernel oracle transform",
	"adapt":             "adapt/audit diag kernel oracle proposal proposal/transport search search/climb search/modes transform verdict",
	"adapt/audit":       "oracle proposal proposal/transport search/climb",
	"search":            "oracle proposal proposal/transport search/climb transform transform/prior verdict",
	"search/climb":      "oracle proposal/transport transform",
	"search/modes":      "draws oracle search/climb transform",
	"kernel":            "proposal proposal/transport transform",
	"proposal":          "proposal/transport transform",
	"verdict":           "diag draws transform transform/prior",
	"checkpoint":        "draws transform",
	"draws":             "diag transform",
	"transform/prior":   "eval transform", // eval only to catch a prior's panic
	"model":             "checkpoint eval transform transform/prior words",
	"wording":           "verdict words",
	"eval":              "call pool",
	"stored":            "",
	"calllog":           "checkpoint",
	"revisit":           "draws eval pool",
	"psis":              "draws",
	"reweight":          "diag draws oracle psis search/modes transform verdict",
}

// Only these packages may have goroutines, locks, a clock, files or gobs.
var mayBeImpure = []string{"driver", "driver/chains", "driver/replay", "call", "eval", "model", "pool", "checkpoint", "progress", "stancsv", "calllog", "revisit"}

func TestImportsFlowOneWay(t *testing.T) {
	t.Parallel()
	const internal = module + "/internal/"
	for _, dep := range strings.Fields(goTool(t, "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", ".", "./umbridge")) {
		assert.Regexp(t, `^(gonum.org/v1/gonum/|golang.org/x/|`+internal+`|`+module+`(/umbridge)?$)`, dep)
	}
	for line := range strings.Lines(goTool(t, "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...")) {
		path, imports, _ := strings.Cut(line, " ")
		name, isInternal := strings.CutPrefix(path, internal)
		for _, dep := range strings.Fields(imports) {
			part, ours := strings.CutPrefix(dep, internal)
			switch {
			case path == module:
				assert.NotContains(t, []string{"sync", "sync/atomic", "encoding/gob", internal + "pool", internal + "adapt", internal + "search", internal + "oracle"}, dep)
			case path == module+"/nursemu":
				assert.NotRegexp(t, `^`+internal+`(driver|adapt|search|oracle|kernel)`, dep, "it may use Run only as a caller does")
			case !isInternal:
				assert.False(t, ours && part != "call" && part != "amend", "%s imports %s", path, dep)
			case strings.HasPrefix(name, "bench/"):
			case ours:
				assert.Contains(t, strings.Fields("vec regime "+mayImport[name]), part, name)
			case !slices.Contains(mayBeImpure, name):
				assert.NotContains(t, []string{"sync", "sync/atomic", "time", "os", "context", "encoding/gob"}, dep, name)
				fallthrough
			default:
				assert.NotEqual(t, module, dep, name)
			}
		}
	}
}

func TestTheRootStartsNoGoroutine(t *testing.T) {
	sources := strings.Fields(goTool(t, "list", "-f", `{{join .GoFiles " "}}`, "."))
	for _, name := range sources {
		text, err := os.ReadFile(name)
		require.NoError(t, err)
		assert.NotRegexp(t, `(?m)^\s*go `, string(text), name)
	}
}
