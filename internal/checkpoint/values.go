package checkpoint

import (
	"encoding/json"
	"math"
	"strconv"
)

// JSON has no infinities and no strings that are not Unicode. These types do.

// Number is a float64. One that is not finite is stored as "NaN", "+Inf" or "-Inf".
type Number float64

func (n Number) MarshalJSON() ([]byte, error) {
	text := strconv.AppendFloat(nil, float64(n), 'g', -1, 64)
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		text = strconv.AppendQuote(nil, string(text))
	}
	return text, nil
}

func (n *Number) UnmarshalJSON(data []byte) error {
	text := string(data)
	if inner, err := strconv.Unquote(text); err == nil {
		text = inner
	}
	v, err := strconv.ParseFloat(text, 64)
	*n = Number(v)
	return err
}

// Vector is a list of Numbers.
type Vector []float64

func (v Vector) MarshalJSON() ([]byte, error) {
	numbers := make([]Number, len(v))
	for i, x := range v {
		numbers[i] = Number(x)
	}
	return json.Marshal(numbers)
}

func (v *Vector) UnmarshalJSON(data []byte) error {
	var numbers []Number
	err := json.Unmarshal(data, &numbers)
	*v = nil
	for _, n := range numbers {
		*v = append(*v, float64(n))
	}
	return err
}

// Text is any string. It is stored with the escapes of a Go string literal.
type Text string

func (t Text) MarshalText() ([]byte, error) {
	quoted := strconv.AppendQuote(nil, string(t))
	return quoted[1 : len(quoted)-1], nil
}

func (t *Text) UnmarshalText(data []byte) error {
	s, err := strconv.Unquote(`"` + string(data) + `"`)
	*t = Text(s)
	return err
}

// Texts converts between plain strings and Text. It returns nil for none.
func Texts[To, From ~string](from []From) (to []To) {
	for _, s := range from {
		to = append(to, To(s))
	}
	return to
}
