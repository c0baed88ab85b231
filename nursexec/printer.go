package nursexec

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"strings"
	"text/template"
)

// numberVerbs are those of printf that can write a number.
const numberVerbs = "svdeEfFgG"

// misusedVerb is what fmt writes for a verb that has no value, or the wrong kind of one.
var misusedVerb = regexp.MustCompile(`%!\w?\(`)

// printer fills in the templates of one evaluation.
type printer struct {
	values  values
	rounded map[float64]float64 // by parameter value, the greatest error with which it was written
	misfit  error               // the first value that its field could not hold
}

func (p *printer) execute(t *template.Template) (string, error) {
	own, err := t.Clone()
	if err != nil {
		return "", err
	}
	var text strings.Builder
	own.Option(missingKeyIsError).Funcs(template.FuncMap{"printf": p.printf})
	if err := own.Execute(&text, p.values); err != nil {
		return "", badField(t.Name(), err.Error()+"; a template has the Names, X, and with SimulateSeeded, Seed")
	}
	if p.misfit != nil {
		return "", fmt.Errorf("nursexec: in %s: %w", t.Name(), p.misfit)
	}
	return text.String(), nil
}

// printf replaces the usual one, and differs only in how it writes the template's values.
func (p *printer) printf(format string, args ...any) (string, error) {
	for i, arg := range args {
		switch value := arg.(type) {
		case parameters:
			args[i] = printed{printer: p, text: string(value)}
		case wholeNumber:
			args[i] = printed{printer: p, text: string(value), whole: true}
		case string:
			if _, isNumber := parseGoNumber(strings.TrimSpace(value)); isNumber {
				args[i] = spelt{printer: p, text: value}
			}
		}
	}
	text := fmt.Sprintf(format, args...)
	if misusedVerb.MatchString(text) {
		return "", fmt.Errorf("the format gives %s; each value needs one of %%s, %%d, %%e, %%f and %%g", quote(text))
	}
	return text, nil
}

// printed is one of a template's values as an argument of printf.
type printed struct {
	*printer
	text  string
	whole bool // whether %s is to write it as %d does
}

// Format writes each number in a field of its own. Fields with a width adjoin, as in Fortran.
func (p printed) Format(state fmt.State, verb rune) {
	if !strings.ContainsRune(numberVerbs, verb) {
		fmt.Fprintf(state, "%%!%c(number)", verb)
		return
	}
	f := fieldOf(state, verb)
	if p.whole && f.isText() {
		f.verb, f.precision = 'd', -1
	}
	for i, exact := range strings.Fields(p.text) {
		if i > 0 && f.width == 0 {
			io.WriteString(state, " ")
		}
		v := readBack(exact)
		text, err := f.write(v)
		p.misfit = cmp.Or(p.misfit, err)
		p.rounded[v] = max(p.rounded[v], math.Abs(readBack(text)-v))
		io.WriteString(state, text)
	}
}

// spelt is a number that is already text, as from an inner printf.
type spelt struct {
	*printer
	text string
}

// Format writes the text as fmt does, unless that would cut it or overflow its field.
func (s spelt) Format(state fmt.State, verb rune) {
	if room := fieldOf(state, verb).room(); room > 0 && len(s.text) > room {
		s.misfit = cmp.Or(s.misfit, fmt.Errorf("%s does not fit in a field of %d characters; give printf the parameter itself", quote(s.text), room))
	}
	fmt.Fprintf(state, fmt.FormatString(state, verb), s.text)
}
