package nurs

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"math"
	"os"
	"reflect"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/reweight"
)

// fillFields makes every field under v, exported or not, other than zero.
func fillFields(v reflect.Value) {
	v = reflect.NewAt(v.Type(), unsafe.Pointer(v.UnsafeAddr())).Elem()
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fillFields(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			fillFields(v.Field(i))
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fillFields(v.Index(0))
	case reflect.Array:
		fillFields(v.Index(0))
	case reflect.Map:
		v.Set(reflect.ValueOf(map[StopReason]int64{StopSubOrbit: 3}))
	case reflect.String:
		v.SetString("a\xff")
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Float64:
		v.SetFloat(math.Inf(-1))
	default:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	}
}

func requireRoundTrip[T any](t *testing.T, value T) {
	var viaJSON, viaGob T
	data, err := json.Marshal(value)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &viaJSON))
	require.Equal(t, value, viaJSON)
	var b bytes.Buffer
	require.NoError(t, gob.NewEncoder(&b).Encode(value))
	require.NoError(t, gob.NewDecoder(&b).Decode(&viaGob))
	require.Equal(t, value, viaGob)
}

func TestStoredKeepsEveryField(t *testing.T) {
	var s Summary
	fillFields(reflect.ValueOf(&s).Elem())
	requireRoundTrip(t, s)

	var l LOO
	fillFields(reflect.ValueOf(&l).Elem())
	requireRoundTrip(t, l)

	var r Result
	fillFields(reflect.ValueOf(&r).Elem())
	row := func() []draws.Table {
		data := make([]float64, 2+draws.ExtraCols)
		data[0] = math.Pi
		return []draws.Table{{Width: len(data), Data: data}}
	}
	r.Chains, r.Derived, r.LogProbs, r.extras, r.sample = nil, nil, nil, nil, row()
	r.setDraws(row())
	r.history = reweight.NewHistory(1, 0.5)
	requireRoundTrip(t, r)
}

func TestStoredVersion1Opens(t *testing.T) {
	data, err := os.ReadFile("testdata/result-v1.json")
	require.NoError(t, err)
	var r Result
	require.NoError(t, json.Unmarshal(data, &r))
	require.Equal(t, uint64(math.MaxUint64), r.Seed)
	require.Contains(t, r.Summary().String(), "Warning: A note.")

	require.ErrorContains(t, json.Unmarshal([]byte(`{"a":1}`), &r), "not a stored")
	require.ErrorContains(t, json.Unmarshal(bytes.Replace(data, []byte(`"Version":1`), []byte(`"Version":9`), 1), &r), "version 9")
	require.ErrorContains(t, json.Unmarshal(bytes.Replace(data, []byte(`"Chains"`), []byte(`"Lost"`), 1), &r), "damaged")
	require.ErrorContains(t, json.Unmarshal(bytes.Replace(data, []byte(`"Warnings"`), []byte(`"Warnimgs"`), 1), &r), "lacks Warnings")
	require.ErrorContains(t, json.Unmarshal(bytes.Replace(data, []byte(`"Kind":0,"Lo":0`), []byte(`"Kind":4,"Lo":"-Inf"`), 1), &r), "the period")
}

func TestStoredLOOOfVersion1Opens(t *testing.T) {
	const document = `{"Format":"nurs.LOO","Version":1,"Value":{"ELPD":-3,"SE":1,"MCSE":0.1,"P":2,"Pointwise":[-1,-2],
		"ESS":[900,3],"ParetoK":["-Inf","+Inf"],"Warnings":[{"Kind":"loo","Names":["l[1]"],"Chain":-1,"Text":"A note."}]}}`
	var l LOO
	require.NoError(t, json.Unmarshal([]byte(document), &l))
	require.Equal(t, []float64{math.Inf(-1), math.Inf(1)}, l.ParetoK)
	require.Contains(t, l.String(), "Warning: A note.")
}

func FuzzStoredResult(f *testing.F) {
	data, err := os.ReadFile("testdata/result-v1.json")
	require.NoError(f, err)
	f.Add(data)
	// A short document gives mutations a better chance to meet its structure.
	f.Add([]byte(`{"Format":"nurs.Result","Version":1,"Value":{"Names":["a"],"Bounds":[{"Kind":4,"Lo":0,"Hi":9}],
		"Chains":[[[1],[8]],[]],"LogProbs":[[0,"-Inf"],[]],"DerivedNames":["l[0]"],"Derived":[[[2],[3]],[]],
		"History":{"Origins":[0,1],"Weights":[1,1.5],"RunError":0.1},
		"Modes":[{"Point":[1],"Weight":0.5},{"Point":[8],"Weight":0.5}],"Evidence":{"Log":1,"MCSE":"NaN:7ff8"}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r Result
		if r.UnmarshalJSON(data) != nil {
			return
		}
		// Whatever opens must be safe to use.
		require.NotEmpty(t, r.String())
		r.Unwrapped()
		r.LOO("l")
		r.Reweight(t.Context(), 1, func(d Draw) (float64, error) { return d.X[0], nil })
		again, err := r.MarshalJSON()
		require.NoError(t, err)
		require.NoError(t, r.UnmarshalJSON(again))
	})
}
