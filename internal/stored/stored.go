// Package stored writes the exported fields of a struct as JSON, and reads them back exactly. It
// keeps what encoding/json alone does not: matrices, floats that are not finite, and text that
// is not UTF-8. docs/output.md describes the format.
package stored

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"unicode/utf8"

	"gonum.org/v1/gonum/mat"
)

const version = 1

type envelope[T any] struct {
	Format  string
	Version int
	Value   T
}

// rawText is a string that is not UTF-8.
type rawText struct{ Base64 []byte }

var matrixType = reflect.TypeFor[mat.Dense]()

// Marshal returns value as a document of the named format.
func Marshal[T any](format string, value T) ([]byte, error) {
	return json.Marshal(envelope[any]{format, version, encode(reflect.ValueOf(value))})
}

// encode returns v in a form that encoding/json writes whole.
func encode(v reflect.Value) any {
	switch v.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		if v.IsNil() {
			return nil
		}
	}
	switch v.Kind() {
	case reflect.Pointer:
		return encode(v.Elem())
	case reflect.Float64:
		return encodeFloat(v.Float())
	case reflect.String:
		if !utf8.ValidString(v.String()) {
			return rawText{[]byte(v.String())}
		}
	case reflect.Slice, reflect.Array:
		list := make([]any, v.Len())
		for i := range list {
			list[i] = encode(v.Index(i))
		}
		return list
	case reflect.Struct:
		return encodeStruct(v)
	}
	return v.Interface()
}

func encodeStruct(v reflect.Value) any {
	if m, ok := v.Interface().(mat.Dense); ok {
		rows := make([][]float64, m.RawMatrix().Rows)
		for i := range rows {
			rows[i] = m.RawRowView(i)
		}
		return encode(reflect.ValueOf(rows))
	}
	object := map[string]any{}
	for _, f := range reflect.VisibleFields(v.Type()) {
		if f.IsExported() && !f.Anonymous {
			object[f.Name] = encode(v.FieldByIndex(f.Index))
		}
	}
	return object
}

func encodeFloat(x float64) any {
	switch {
	case math.IsNaN(x) && math.Float64bits(x) != math.Float64bits(math.NaN()):
		return fmt.Sprintf("NaN:%x", math.Float64bits(x))
	case math.IsNaN(x) || math.IsInf(x, 0):
		return strconv.FormatFloat(x, 'g', -1, 64)
	}
	return x
}
