package stancsv

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// column is a name that Stan's readers accept, and the quantity that it is for.
type column struct {
	name   string
	source int
}

// indexedName matches a[1], a[1,2], a[1][2] and a.1.2.
var indexedName = regexp.MustCompile(`^(?s)(.+?)((?:\.\d{1,6})+|(?:\[\d{1,6}(?:, ?\d{1,6})*\])+)$`)

func notDigit(r rune) bool { return r < '0' || r > '9' }

// element is one quantity as part of an array.
type element struct {
	index  []int // last index first, so that sorting makes the first change fastest
	source int
}

// columns returns distinct legal names, in the order in which to write them.
// The elements of a complete array that counts from 1 keep their indices and go
// together. Any other name becomes that of a scalar.
func columns(names []string) (cols []column) {
	arrays, bases := map[string][]element{}, make([]string, len(names))
	for i, name := range names {
		if parts := indexedName.FindStringSubmatch(name); parts != nil {
			e := element{source: i}
			for _, digits := range slices.Backward(strings.FieldsFunc(parts[2], notDigit)) {
				n, _ := strconv.Atoi(digits) // Six digits at most.
				e.index = append(e.index, n)
			}
			base := parts[1]
			bases[i] = base
			arrays[base] = append(arrays[base], e)
		}
	}
	for base, elements := range arrays {
		slices.SortFunc(elements, func(a, b element) int { return slices.Compare(a.index, b.index) })
		if !complete(elements) {
			delete(arrays, base)
		}
	}

	// A scalar whose name is legal keeps it, whatever comes before.
	taken, written := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		taken[name] = identifier(name) == name
	}
	tried := map[string]int{} // Suffixes by stem, or many names alike take quadratic time.
	unique := func(name string) string {
		id := identifier(name)
		for stem := id; taken[id]; tried[stem]++ {
			id = identifier(stem + "_" + strconv.Itoa(tried[stem]+2))
		}
		taken[id] = true
		return id
	}
	for i, name := range names {
		switch elements := arrays[bases[i]]; {
		case identifier(name) == name && !written[name]:
			cols = append(cols, column{name, i})
			written[name] = true
		case elements == nil:
			cols = append(cols, column{unique(name), i})
		case !written[bases[i]+"["]:
			written[bases[i]+"["] = true
			base := unique(bases[i])
			for _, e := range elements {
				full := base
				for _, n := range slices.Backward(e.index) {
					full += "." + strconv.Itoa(n)
				}
				cols = append(cols, column{full, e.source})
			}
		}
	}
	return cols
}

// complete reports whether sorted elements fill a box that starts at 1, once each.
func complete(elements []element) bool {
	shape, size := elements[len(elements)-1].index, 1
	for _, n := range shape {
		size *= n
		if size > len(elements) {
			return false
		}
	}
	for i, e := range elements {
		if len(e.index) != len(shape) || i > 0 && slices.Equal(e.index, elements[i-1].index) {
			return false
		}
		for k, n := range e.index {
			if n < 1 || n > shape[k] {
				return false
			}
		}
	}
	return size == len(elements)
}

// reserved are the names that mean something else to R, or to ArviZ.
var reserved = strings.Fields("chain draw Inf NaN NA NULL TRUE FALSE in next break if else for while repeat function")

// dimension matches what ArviZ calls the dimensions of an array.
var dimension = regexp.MustCompile(`_dim_\d+$`)

const greek = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega"

// identifier turns any text into a letter followed by letters, digits and
// underscores, with none at the end.
func identifier(text string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || !notDigit(r):
			b.WriteRune(r)
		case r >= 'α' && r <= 'ω':
			b.WriteString(strings.Fields(greek)[r-'α'])
		default:
			b.WriteByte('_')
		}
	}
	id := strings.Trim(b.String(), "_")
	if id == "" || !notDigit(rune(id[0])) {
		return "p" + id
	}
	if slices.Contains(reserved, id) {
		return id + "_p"
	}
	if dimension.MatchString(id) {
		return id + "p"
	}
	return id
}
