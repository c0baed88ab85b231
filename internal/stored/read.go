package stored

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Unmarshal reads what Marshal wrote. A field that the document lacks is zero, and one that
// the type lacks is ignored, so that a later release can add fields. Both at once are damage.
func Unmarshal[T any](format string, data []byte) (value T, err error) {
	var e envelope[json.RawMessage]
	err = json.Unmarshal(data, &e)
	if err != nil {
		return value, fmt.Errorf("nurs: not a stored %s: %w", format, err)
	}
	if e.Format != format {
		return value, fmt.Errorf("nurs: not a stored %s: its Format is %q", format, e.Format)
	}
	if e.Version != version {
		return value, fmt.Errorf("nurs: the %s has version %d, and this release reads version %d", format, e.Version, version)
	}
	err = decodeStruct(reflect.ValueOf(&value).Elem(), e.Value)
	if err != nil {
		return value, fmt.Errorf("nurs: damaged %s: %w", format, err)
	}
	return value, nil
}

func decode(v reflect.Value, data json.RawMessage) error {
	kind := v.Kind()
	switch {
	case string(data) == "null":
		if kind != reflect.Pointer && kind != reflect.Slice && kind != reflect.Map {
			return errors.New("a value is null")
		}
		return nil
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		return decode(v.Elem(), data)
	case kind == reflect.Float64:
		x, err := decodeFloat(strings.Trim(string(data), `"`))
		v.SetFloat(x)
		return err
	case kind == reflect.String && data[0] == '{':
		var text rawText
		err := json.Unmarshal(data, &text)
		v.SetString(string(text.Base64))
		return err
	case kind == reflect.Slice || kind == reflect.Array:
		return decodeList(v, data)
	case v.Type() == matrixType:
		return decodeMatrix(v, data)
	case kind == reflect.Struct:
		return decodeStruct(v, data)
	}
	return json.Unmarshal(data, v.Addr().Interface())
}

func decodeFloat(text string) (float64, error) {
	if hex, ok := strings.CutPrefix(text, "NaN:"); ok {
		const hexadecimal = 16
		bits, err := strconv.ParseUint(hex, hexadecimal, 64)
		return math.Float64frombits(bits), err
	}
	return strconv.ParseFloat(text, 64)
}

func decodeList(v reflect.Value, data json.RawMessage) error {
	var list []json.RawMessage
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	if v.Kind() == reflect.Slice {
		v.Set(reflect.MakeSlice(v.Type(), len(list), len(list)))
	}
	if v.Len() != len(list) {
		return fmt.Errorf("%d values in place of %d", len(list), v.Len())
	}
	for i, item := range list {
		if err := decode(v.Index(i), item); err != nil {
			return fmt.Errorf("item %d: %w", i, err)
		}
	}
	return nil
}

func decodeMatrix(v reflect.Value, data json.RawMessage) error {
	var rows [][]float64
	err := decodeList(reflect.ValueOf(&rows).Elem(), data)
	if err != nil || len(rows) == 0 {
		return err
	}
	for i, row := range rows {
		if len(row) == 0 || len(row) != len(rows[0]) {
			return fmt.Errorf("row %d has %d values", i, len(row))
		}
	}
	v.Set(reflect.ValueOf(mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))).Elem())
	return nil
}

func decodeStruct(v reflect.Value, data json.RawMessage) error {
	var object map[string]json.RawMessage
	if err := json.Unmarshal(data, &object); err != nil {
		return err
	}
	if len(object) == 0 {
		return errors.New("an object is empty")
	}
	var missing []string
	for _, f := range reflect.VisibleFields(v.Type()) {
		if !f.IsExported() || f.Anonymous {
			continue
		}
		item, ok := object[f.Name]
		if !ok {
			missing = append(missing, f.Name)
			continue
		}
		delete(object, f.Name)
		if err := decode(v.FieldByIndex(f.Index), item); err != nil {
			return fmt.Errorf("%s: %w", f.Name, err)
		}
	}
	if missing != nil && len(object) > 0 {
		return fmt.Errorf("it lacks %s, and %q is unknown", strings.Join(missing, ", "), slices.Min(slices.Collect(maps.Keys(object))))
	}
	return nil
}
