package draws

import (
	"fmt"
	"strconv"
	"strings"
)

// Elements returns the places among names of array[0], array[1] and so on, or of those that count
// from 1. It is an error if there are none, or if another name is also of that array.
func Elements(names []string, array string) (columns []int, err error) {
	places := map[string]int{}
	for j, name := range names {
		if strings.HasPrefix(name, array+"[") {
			places[name] = j
		}
	}
	element := func(i int) string { return array + "[" + strconv.Itoa(i) + "]" }
	if len(places) == 0 {
		return nil, fmt.Errorf("no derived quantity or output is named %q or %q", element(0), element(1))
	}
	first := 1
	if _, ok := places[element(0)]; ok {
		first = 0
	}
	for i := range len(places) {
		j, ok := places[element(first+i)]
		if !ok {
			return nil, fmt.Errorf("%d names begin with %q, but none is %q", len(places), array+"[", element(first+i))
		}
		columns = append(columns, j)
	}
	return columns, nil
}

// ColumnOf returns a copy of column j of each table.
func ColumnOf(tables []Table, j int) (column []Table) {
	for _, t := range tables {
		column = append(column, t.Columns(nil, j, 1))
	}
	return column
}
