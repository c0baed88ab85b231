package nursexec

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// tables all hold 1.5, -2.5 and 3 in column 1, after any marker "HEADS".
var tables = map[string]string{
	"titled":               " RUN 12 OF 40\n\n TIME  HEAD\n  (d)   (m)\n ----- -----\n 1 1.5\n 2 -2.5\n\n 3 3\n TOTAL 2.0\n CPU 0.1 s\n",
	"many titles":          "NX 10\nNY 20\nNZ 30\nNT 40\n1 1.5\n2 -2.5\n3 3\n",
	"numbered columns":     "1 2 3\n1 1.5\n2 -2.5\n3 3\n",
	"pages":                "\fPAGE 1\nT H\n1 1.5\n2 -2.5\n\fPAGE 2\nT H\n3 3\n",
	"a message":            "T H\n1 1.5\nTIME STEP REDUCED\n2 -2.5\n3 3\n",
	"labels":               "WELL HEAD\nA 1.5\nB -2.5\nC 3\n",
	"dates":                "01.02.2024 1.5\n2024-02-02 -2.5\n12:30 3\n",
	"remarks":              "1 1.5\n2 -2.5 * dry cell\n3 3 ok\n",
	"comments":             "# 0 0\n1 1.5\n2 -2.5\n3 3\n",
	"full fields":          "1.000 1.500\n2.000-2.500\n3.000 3.0D0\n",
	"stars elsewhere":      "*********\n1 1.5 7.0\n2 -2.5******\n**** 3 9.0\n",
	"CSV":                  "well,head,note\r\n\"A, north\",1.5,\r\nB south,-2.5,dry\r\nC,3,\r\n",
	"separators in labels": "A &amp; B,1.5\nC\tD,-2.5\nE|F,3\n",
	"CSV with a gap":       "0,1.5\n,-2.5\n2,3\n",
	"semicolons":           "Run 5;;\nt;h;q\n1;1.5;0,5\n2;-2.5;\n3;3;1\n",
	"tabs":                 "well A\t1.5\nB\t\t-2.5\nC\t3\n",
	"tabs and spaces":      "\t1  1.5\t0\n\t2  -2.5\t0\n\t3  3\t0\n",
	"borders":              "| t | h |\n|---|---|\n| 1 | 1.5 |\n| 2 | -2.5 |\n| 3 | 3 |\n",
	"quoted labels":        "\"well A\" 1.5\n\"B\" -2.5\n\"C 2\" 3\n",
	"between other tables": "1 9\n2 9\nHEADS AT STEP 5\nT H\n1 1.5\n2 -2.5\n3 3\nFLOWS\n1 8\n2 8\n3 8\n",
	"a marker on each row": "HEADS 1 1.5\nlog\nHEADS 2 -2.5\nHEADS 3 3\n",
}

// brokenTables gives, by parts of its error, an output that lacks three numbers in column 1.
var brokenTables = map[[2]string]string{
	{"has 2 rows", `"2 -2.5"`}:            "T H\n1 1.5\n2 -2.5\n",
	{"has 2 rows", `"TOTAL 2.0"`}:         "1 1.5\n2 -2.5\nTOTAL 2.0\n",
	{"has 1 rows", `"1 1.5"`}:             "1 1.5\n",
	{"has 2 rows", `"2"`}:                 "1 1.5\n2\n3 3\n",
	{"has 2 rows", `"2     7"`}:           "1 1.5 7\n2     7\n3 3.0 7\n",
	{"has 4 rows", `"4 4"`}:               "1 1\n2 2\n3 3\n4 4\n",
	{"has 0 rows", `"no convergence"`}:    "T H\nno convergence\n",
	{"has 6 rows", "set Marker"}:          "HEADS\n1 1\n2 2\n3 3\nHEADS\n1 4\n2 5\n3 6\n",
	{"has 2 rows", `"2 2"`}:               "HEADS\n1 1\n2 2\nFLOWS\nA 4\nB 5\nC 6\n",
	{"another table", `"T Q"`}:            "HEADS\nT H\n1 1\n2 2\nFLOWS\nT Q\n1 8\n",
	{"another table", `"T H"`}:            "10 0.5\nT H\n1 1\n2 2\n",
	{"NX", "Marker"}:                      "NX 10\nNY 20\nNZ 30\n1 1.5\n",
	{"overflowed", `"2.0******"`}:         "1.0 1.5\n2.0******\n3.0 3\n",
	{"overflowed", `"B *****"`}:           "A 1.5\nB *****\nC 3\n",
	{"has 2 rows", `"2************"`}:     "1 1.5 7\n2************\n3 3 7\n",
	{"run together", `"1.0001000.500 7"`}: "1.0001000.500 7\n2.0001000.500 7\n3.0001000.500 7\n",
	{"no value", `"2,,7"`}:                "1,1.5,7\n2,,7\n3,3,7\n",
	{"decimal comma", `"1 1,5"`}:          "1 1,5\n2 2,5\n3 3,5\n",
	{"decimal comma", `"1;1,5"`}:          "1;1,5\n2;2,5\n3;3\n",
	{"decimal comma", `"1,5"`}:            "1,5\n2,5\n3,5\n",
	{"decimal comma", `"1 1,234.5"`}:      "1 1,234.5\n2 2,234.5\n3 3,234.5\n",
}

// readOnce reads a program's first output.
func readOnce(text, marker string, columns []int, count int) ([]number, error) {
	return readTable(text, marker, columns, count, new(atomic.Pointer[landmarks]))
}

func readColumnOne(text string) ([]number, error) {
	marker := ""
	if strings.Contains(text, "HEADS") {
		marker = "HEADS"
	}
	return readOnce(text, marker, []int{1}, 3)
}

func TestATableIsFoundAmongOtherText(t *testing.T) {
	for name, text := range tables {
		got, err := readColumnOne(text)
		if assert.NoError(t, err, name) {
			assert.Equal(t, []float64{1.5, -2.5, 3}, valuesOf(got), name)
		}
	}
}

func TestABrokenTableIsQuoted(t *testing.T) {
	for says, text := range brokenTables {
		_, err := readColumnOne(text)
		assert.ErrorContains(t, err, says[0], text)
		assert.ErrorContains(t, err, says[1], text)
	}
}

func TestNothingIsReadInPlaceOfATableThatALaterRunSpoils(t *testing.T) {
	const twoTables = "HEADS\nT V\n1 1.5\n2 2.5\nFLOWS AT STEP 1\nT V\n1 8\n2 9\n"
	for name, c := range map[string]struct{ marker, whole, spoilt string }{
		"a log":           {"", "ITER 1 RESID 0.1\nT H\n1 1.5\n2 2.5\n", "ITER 1 RESID 0.5\nITER 2 RESID 0.4\nNO CONVERGENCE\n"},
		"titles":          {"", "RUN 12\nGRID 40\n1 1.5\n2 2.5\n", "RUN 12\nGRID 40\n"},
		"full fields":     {"", "1 1.5 7\n2 2.5 8\n", "11000.5 7\n22000.5 8\n"},
		"an empty column": {"", "1\t1.5\t7\n2\t2.5\t8\n", "1\t\t7\n2\t\t8\n"},
		"two halves":      {"HEADS", twoTables, "HEADS\nT V\n1 1.5\nFLOWS AT STEP  25\nT V\n1 8\n"},
		"the next table":  {"HEADS", twoTables, "HEADS\nNOT FOUND\nFLOWS AT STEP 1\nT V\n1 8\n2 9\n"},
	} {
		_, err := readOnce(c.spoilt, c.marker, []int{1}, 2)
		require.NoError(t, err, "%s: by itself it passes for a table", name)

		var first atomic.Pointer[landmarks]
		for _, text := range []string{c.whole, "A NEW TITLE\n" + c.whole} {
			got, err := readTable(text, c.marker, []int{1}, 2, &first)
			require.NoError(t, err, name)
			assert.Equal(t, []float64{1.5, 2.5}, valuesOf(got), name)
			_, err = readTable(c.spoilt, c.marker, []int{1}, 2, &first)
			assert.ErrorContains(t, err, "not 2", name)
		}
	}
}

func TestGeneratedTablesAreReadWholeOrRefused(t *testing.T) {
	t.Parallel()
	prose := []string{"", "RESULTS", "RUN 12 OF 40", "3 layers, 2 wells", "*******", "TOTAL 12.5", "(m) (m/s)", "Version 2.1"}
	random := rand.New(rand.NewPCG(7, 8))
	someProse := func() string { return prose[random.IntN(len(prose))] + "\n" }
	for range 1000 {
		height, width := 1+random.IntN(6), 2+random.IntN(4)
		columns := random.Perm(width)[:1+random.IntN(width)]
		format := []string{"%12.4f", "%.4E ", "%.3f,", "%.3f\t", "%.3f; "}[random.IntN(5)]
		var rows []string
		var want []float64
		for range height {
			values, line := make([]float64, width), ""
			for j := range values {
				values[j] = float64(random.IntN(800)-400) / 8
				line += fmt.Sprintf(format, values[j])
			}
			rows = append(rows, line+"\n")
			for _, j := range columns {
				want = append(want, values[j])
			}
		}
		title, footer := someProse()+someProse(), someProse()
		text := title + strings.Join(rows, "") + footer
		got, err := readOnce(text, "", columns, len(want))
		require.NoError(t, err, text)
		require.Equal(t, want, valuesOf(got), text)

		if height > 1 {
			short := title + strings.Join(rows[1:], "") + footer
			_, err = readOnce(short, "", columns, len(want))
			require.Error(t, err, "%v of\n%s", columns, short)
		}
	}
}

func FuzzReadTable(f *testing.F) {
	for _, text := range tables {
		f.Add(text, "HEADS", uint8(1), uint8(2))
	}
	for _, text := range brokenTables {
		f.Add(text, "", uint8(1), uint8(2))
	}
	f.Fuzz(func(t *testing.T, text, marker string, column, moreRows uint8) {
		columns, count := []int{int(column % 4)}, 1+int(moreRows%8)
		got, err := readOnce(text, marker, columns, count)
		if err != nil {
			assert.Less(t, len(err.Error()), 3000+4*len(marker), "a message stays short")
			return
		}
		require.Len(t, got, count)
		if marker == "" { // A title and a footer with no numbers change nothing.
			again, err := readOnce("A TITLE\r\n"+text+"\n\nTHE END", "", columns, count)
			require.NoError(t, err)
			assert.Equal(t, fmt.Sprint(got), fmt.Sprint(again))
		}
	})
}
