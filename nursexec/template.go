package nursexec

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/call"
)

// The names that templates have besides those of the parameters.
const allName, seedName = "X", "Seed"

const missingKeyIsError = "missingkey=error"

// These are what a template is filled in with: one parameter or all of them, and the seed. They
// are exact text, which only printf can round.
type (
	parameters  string
	wholeNumber string
)

func (p parameters) String() string  { return string(p) }
func (n wholeNumber) String() string { return string(n) }

// values holds those by name.
type values map[string]fmt.Stringer

// templates holds all that an Executable fills in for an evaluation.
type templates struct {
	program   string
	names     []string
	arguments []*template.Template
	inputs    map[string]*template.Template
	stdin     *template.Template // nil means the line of parameters
}

// invocation is templates, filled in.
type invocation struct {
	command []string
	inputs  map[string]string
	stdin   string
	// rounded holds, for each parameter, how far from it the text is that the program reads.
	rounded []float64
}

func parseTemplates(e *Executable) (*templates, error) {
	if err := checkNames(e.Names); err != nil {
		return nil, err
	}
	t := &templates{program: e.Command[0], names: e.Names, inputs: map[string]*template.Template{}}
	var err error
	if filepath.Base(t.program) != t.program { // A bare name is looked for in PATH.
		if t.program, err = filepath.Abs(t.program); err != nil {
			return nil, &nurs.FieldError{Field: "Command", Reason: err.Error()}
		}
	}
	t.arguments = make([]*template.Template, len(e.Command)-1)
	for i, text := range e.Command[1:] {
		if t.arguments[i], err = parseTemplate(fmt.Sprintf("Command[%d]", i+1), text); err != nil {
			return nil, err
		}
	}
	for name, text := range e.Inputs {
		if t.inputs[name], err = parseTemplate("Inputs["+name+"]", text); err != nil {
			return nil, err
		}
	}
	if e.Stdin != "" {
		t.stdin, err = parseTemplate("Stdin", e.Stdin)
	}
	return t, err
}

func checkNames(names []string) error {
	taken := map[string]bool{allName: true, seedName: true}
	for _, name := range names {
		if taken[name] {
			return &nurs.FieldError{Field: "Names", Reason: quote(name) + " is there twice, or is X or Seed, which templates have already"}
		}
		taken[name] = true
	}
	return nil
}

// functions replace some of the usual ones. Each evaluation has its own printf as well.
var functions = template.FuncMap{
	"index": lookUp,
	"lt":    comparison(func(a, b float64) bool { return a < b }),
	"le":    comparison(func(a, b float64) bool { return a <= b }),
	"gt":    comparison(func(a, b float64) bool { return a > b }),
	"ge":    comparison(func(a, b float64) bool { return a >= b }),
}

// comparison returns a function that compares numbers. The usual ones would compare parameters
// as text, and put 10 below 2.
func comparison(holds func(a, b float64) bool) func(a, b any) (bool, error) {
	return func(a, b any) (bool, error) {
		first, errFirst := strconv.ParseFloat(fmt.Sprint(a), 64)
		second, errSecond := strconv.ParseFloat(fmt.Sprint(b), 64)
		return holds(first, second), cmp.Or(errFirst, errSecond)
	}
}

// parseTemplate names the template after the field that it came from.
func parseTemplate(field, text string) (*template.Template, error) {
	parsed, err := template.New(field).Option(missingKeyIsError).Funcs(functions).Parse(text)
	if err != nil {
		return nil, &nurs.FieldError{Field: field, Reason: err.Error()}
	}
	return parsed, nil
}

// lookUp replaces the usual index, which would write nothing for a misspelt name.
func lookUp(all values, name string) (fmt.Stringer, error) {
	value, found := all[name]
	if !found {
		return nil, fmt.Errorf("no parameter is named %q", name)
	}
	return value, nil
}

func (t *templates) fill(r request) (invocation, error) {
	all, err := t.values(r)
	if err != nil {
		return invocation{}, err
	}
	p := &printer{values: all, rounded: map[float64]float64{}}
	arguments := make([]string, len(t.arguments))
	for i, argument := range t.arguments {
		if arguments[i], err = p.execute(argument); err != nil {
			return invocation{}, err
		}
	}
	filled := invocation{command: slices.Insert(arguments, 0, t.program), inputs: map[string]string{}, stdin: r.line()}
	for name, input := range t.inputs {
		if filled.inputs[name], err = p.execute(input); err != nil {
			return invocation{}, err
		}
	}
	if t.stdin != nil {
		filled.stdin, err = p.execute(t.stdin)
	}
	for _, v := range r.x {
		filled.rounded = append(filled.rounded, p.rounded[v])
	}
	return filled, err
}

func (t *templates) values(r request) (values, error) {
	if t.names != nil && len(t.names) != len(r.x) {
		return nil, badField("Names", fmt.Sprintf("it has %d names, but the point has %d parameters", len(t.names), len(r.x)))
	}
	texts := r.parameters()
	all := values{allName: parameters(strings.Join(texts, " "))}
	if r.seed != "" {
		all[seedName] = wholeNumber(r.seed)
	}
	for j, text := range texts {
		all[t.name(j)] = parameters(text)
	}
	return all, nil
}

func (t *templates) name(j int) string {
	if t.names == nil {
		return "x" + strconv.Itoa(j)
	}
	return t.names[j]
}

// checkOrder refuses a name that has another place among the run's names, unless the caller has
// moved its value accordingly.
func (t *templates) checkOrder(x []float64, run *call.Info) error {
	for j, name := range t.names[:min(len(t.names), len(x), len(run.Point))] {
		k := slices.Index(run.Names, name)
		if k < 0 || k == j || x[j] == run.Point[k] {
			continue
		}
		// A caller who passes on only some of the parameters may also have changed their units.
		if x[j] == run.Point[j] || len(x) == len(run.Point) {
			return badField("Names", fmt.Sprintf("%s is at index %d here, but at %d in Options.Names; give both in one order", quote(name), j, k))
		}
	}
	return nil
}

// badField is the error for a setting that is found to be wrong only during a call.
func badField(field, reason string) error {
	return call.Fatal(&nurs.FieldError{Field: field, Reason: reason})
}
