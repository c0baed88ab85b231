// Package words writes names and points for messages.
package words

import (
	"fmt"
	"strconv"
	"strings"
)

// Point writes the leading coordinates of x, with names if there are any.
func Point(x []float64, names []string) string {
	const most = 20 // More would bury the message.
	var parts []string
	for j, v := range x[:min(len(x), most)] {
		s := strconv.FormatFloat(v, 'g', -1, 64)
		if names != nil {
			s = Name(names[j]) + "=" + s
		}
		parts = append(parts, s)
	}
	if len(x) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(x)-most))
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// Name quotes a name that would break a line of text.
func Name(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// List writes the first few of names.
func List(names []string) string {
	const most = 8 // More would bury the message.
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, Name(name))
	}
	list := strings.Join(shown, ", ")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return list
}
