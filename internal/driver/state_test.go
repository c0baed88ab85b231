package driver

import (
	"fmt"
	"hash/crc32"
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A gob passes over a field that it does not know, so a state saved under other
// fields would resume wrongly, and without an error.
func TestTheWorkingStateHasNotChangedWithoutItsVersion(t *testing.T) {
	sum := crc32.NewIEEE()
	var walk func(path string, t reflect.Type)
	walk = func(path string, t reflect.Type) {
		switch t.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
			walk(path+"[]", t.Elem())
		case reflect.Struct:
			for i := range t.NumField() {
				if f := t.Field(i); f.IsExported() {
					walk(path+"."+f.Name, f.Type)
				}
			}
		default:
			fmt.Fprintln(sum, path, t.Kind())
		}
	}
	walk("", reflect.TypeFor[work]())
	assert.Equal(t, "version 10: 84b1c395", fmt.Sprintf("version %d: %08x", workVersion, sum.Sum32()), "raise workVersion, and record the new sum")
}
