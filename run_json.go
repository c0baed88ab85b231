package nurs

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/reweight"
	"github.com/nurs/nurs/internal/stored"
	"github.com/nurs/nurs/internal/transform"
)

const resultFormat, summaryFormat, looFormat = "nurs.Result", "nurs.Summary", "nurs.LOO"

// Each stored type is a public one with its unexported fields brought out.
type (
	storedResult struct {
		Result
		Warnings       []storedWarning
		Converged      bool
		Bounds         []transform.Bound
		Sample, Extras []draws.Table
		Elapsed        [2]time.Duration
		History        *reweight.History
	}
	storedSummary struct {
		Summary
		Rows     []storedRow
		Warnings []storedWarning
	}
	storedLOO struct {
		LOO
		Warnings []storedWarning
	}
	storedWarning struct {
		Warning
		Text string
	}
	storedRow struct {
		SummaryRow
		Whole bool
	}
)

func storeWarning(w Warning) storedWarning { return storedWarning{w, w.text} }
func storeRow(r SummaryRow) storedRow      { return storedRow{r, r.whole} }

func (s storedWarning) restore() Warning {
	s.text = s.Text
	return s.Warning
}

func (s storedRow) restore() SummaryRow {
	s.whole = s.Whole
	return s.SummaryRow
}

func convertEach[From, To any](from []From, convert func(From) To) (to []To) {
	for _, item := range from {
		to = append(to, convert(item))
	}
	return to
}

// MarshalJSON writes all of r, in the format that docs/output.md describes.
func (r Result) MarshalJSON() ([]byte, error) {
	warnings := convertEach(r.Warnings, storeWarning)
	return stored.Marshal(resultFormat, storedResult{r, warnings, r.converged, r.bounds, r.sample, r.extras, r.elapsed, r.history})
}

// UnmarshalJSON reads what MarshalJSON wrote. An error leaves r as it was.
func (r *Result) UnmarshalJSON(data []byte) error {
	s, err := stored.Unmarshal[storedResult](resultFormat, data)
	if err != nil {
		return err
	}
	read := s.Result
	read.Warnings = convertEach(s.Warnings, storedWarning.restore)
	read.converged, read.bounds, read.elapsed = s.Converged, s.Bounds, s.Elapsed
	read.sample, read.extras, read.history = s.Sample, s.Extras, s.History
	if field := read.misshapen(); field != "" {
		return fmt.Errorf("nurs: damaged %s: the size of %s does not fit the rest", resultFormat, field)
	}
	for j, b := range read.bounds {
		if b.Kind == transform.Periodic && b.Check() != nil {
			return fmt.Errorf("nurs: damaged %s: the period of %q %w", resultFormat, read.Names[j], b.Check())
		}
	}
	*r = read
	return nil
}

// misshapen names a field whose size disagrees with the others, or returns "".
func (r *Result) misshapen() string {
	d, q, chains := len(r.Names), len(r.DerivedNames), len(r.Chains)
	switch {
	case len(r.LogProbs) != chains:
		return "Chains or LogProbs"
	case r.extras != nil && len(r.extras) != chains:
		return "Extras"
	case (q > 0 || r.Derived != nil) && len(r.Derived) != chains:
		return "Derived"
	case r.bounds != nil && len(r.bounds) != d:
		return "Bounds"
	case r.history != nil && !r.history.Fits(r.drawCount()):
		return "History"
	}
	for c, logProbs := range r.LogProbs {
		n := len(logProbs)
		switch {
		case !hasShape(r.Chains[c], n, d):
			return "Chains"
		case q > 0 && !hasShape(r.Derived[c], n, q):
			return "Derived"
		case r.extras != nil && (r.extras[c].Width != draws.ExtraCols || len(r.extras[c].Data) != n*draws.ExtraCols):
			return "Extras"
		}
	}
	for _, t := range r.sample {
		if t.Width != d+q+draws.ExtraCols || len(t.Data)%t.Width != 0 {
			return "Sample"
		}
	}
	for _, mode := range r.Modes {
		if len(mode.Point) != d {
			return "Modes"
		}
	}
	return ""
}

func hasShape(m *mat.Dense, rows, columns int) bool {
	if m == nil {
		return false
	}
	r, c := m.Dims()
	return r == rows && (r == 0 || c == columns)
}

// MarshalJSON writes all of s, values that are not finite included.
func (s Summary) MarshalJSON() ([]byte, error) {
	return stored.Marshal(summaryFormat, storedSummary{s, convertEach(s.Rows, storeRow), convertEach(s.Warnings, storeWarning)})
}

// UnmarshalJSON reads what MarshalJSON wrote. An error leaves s as it was.
func (s *Summary) UnmarshalJSON(data []byte) error {
	read, err := stored.Unmarshal[storedSummary](summaryFormat, data)
	if err != nil {
		return err
	}
	*s = read.Summary
	s.Rows = convertEach(read.Rows, storedRow.restore)
	s.Warnings = convertEach(read.Warnings, storedWarning.restore)
	return nil
}

// MarshalJSON writes all of l, values that are not finite included.
func (l LOO) MarshalJSON() ([]byte, error) {
	return stored.Marshal(looFormat, storedLOO{l, convertEach(l.Warnings, storeWarning)})
}

// UnmarshalJSON reads what MarshalJSON wrote. An error leaves l as it was.
func (l *LOO) UnmarshalJSON(data []byte) error {
	read, err := stored.Unmarshal[storedLOO](looFormat, data)
	if err != nil {
		return err
	}
	*l = read.LOO
	l.Warnings = convertEach(read.Warnings, storedWarning.restore)
	return nil
}

// GobEncode gives encoding/gob the JSON form.
func (r Result) GobEncode() ([]byte, error) { return r.MarshalJSON() }

// GobDecode reads what GobEncode wrote.
func (r *Result) GobDecode(data []byte) error { return r.UnmarshalJSON(data) }

// GobEncode gives encoding/gob the JSON form.
func (s Summary) GobEncode() ([]byte, error) { return s.MarshalJSON() }

// GobDecode reads what GobEncode wrote.
func (s *Summary) GobDecode(data []byte) error { return s.UnmarshalJSON(data) }

// GobEncode gives encoding/gob the JSON form.
func (l LOO) GobEncode() ([]byte, error) { return l.MarshalJSON() }

// GobDecode reads what GobEncode wrote.
func (l *LOO) GobDecode(data []byte) error { return l.UnmarshalJSON(data) }
