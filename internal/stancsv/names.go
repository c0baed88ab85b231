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
// The elements of a complete array go together, and count from 1 even if their
// names count from 0. Any other name becomes that of a scalar.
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
		countFromOne(elements)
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

// countFromOne raises each index that starts at 0 in the first of the sorted elements.
func countFromOne(elements []element) {
	first := slices.Clone(elements[0].index)
	for _, e := range elements {
		for k := range min(len(first), len(e.index)) {
			if first[k] == 0 {
				e.index[k]++
			}
		}
	}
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
