package nursexec

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/nurs/nurs"
)

// The names that templates have besides those of the parameters.
const allName, seedName = "X", "Seed"

// misusedVerb is what fmt writes when it is asked to format text as a number.
var misusedVerb = regexp.MustCompile(`%!\w\(string=`)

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

// parseTemplate names the template after the field that it came from.
func parseTemplate(field, text string) (*template.Template, error) {
	parsed, err := template.New(field).Option("missingkey=error").Funcs(template.FuncMap{"index": lookUp}).Parse(text)
	if err != nil {
		return nil, &nurs.FieldError{Field: field, Reason: err.Error()}
	}
	return parsed, nil
}

// lookUp replaces the usual index, which would write nothing for a misspelt name.
func lookUp(values map[string]string, name string) (string, error) {
	value, found := values[name]
	if !found {
		return "", fmt.Errorf("no parameter is named %q", name)
	}
	return value, nil
}

func (t *templates) fill(r request) (invocation, error) {
	values, err := t.values(r)
	if err != nil {
		return invocation{}, err
	}
	arguments := make([]string, len(t.arguments))
	for i, argument := range t.arguments {
		if arguments[i], err = execute(argument, values); err != nil {
			return invocation{}, err
		}
	}
	filled := invocation{command: slices.Insert(arguments, 0, t.program), inputs: map[string]string{}, stdin: r.line()}
	for name, input := range t.inputs {
		if filled.inputs[name], err = execute(input, values); err != nil {
			return invocation{}, err
		}
	}
	if t.stdin != nil {
		filled.stdin, err = execute(t.stdin, values)
	}
	return filled, err
}

// values returns the text for each name. It is text so that no template can round a parameter by accident.
func (t *templates) values(r request) (map[string]string, error) {
	if t.names != nil && len(t.names) != len(r.x) {
		return nil, &nurs.FieldError{Field: "Names", Reason: fmt.Sprintf("it has %d names, but the point has %d parameters", len(t.names), len(r.x))}
	}
	parameters := r.parameters()
	values := map[string]string{allName: strings.Join(parameters, " ")}
	if r.seed != "" {
		values[seedName] = r.seed
	}
	for i, text := range parameters {
		name := "x" + strconv.Itoa(i)
		if t.names != nil {
			name = t.names[i]
		}
		values[name] = text
	}
	return values, nil
}

func execute(t *template.Template, values map[string]string) (string, error) {
	var text strings.Builder
	if err := t.Execute(&text, values); err != nil {
		return "", &nurs.FieldError{Field: t.Name(), Reason: err.Error() + "; a template has the Names, X, and with SimulateSeeded, Seed"}
	}
	if misusedVerb.MatchString(text.String()) {
		return "", &nurs.FieldError{Field: t.Name(), Reason: "parameters are text at full precision, so printf needs a verb such as %25s"}
	}
	return text.String(), nil
}
