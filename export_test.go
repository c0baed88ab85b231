package nurs

import "reflect"

// StoredFields lists the path and the kind of every value in a checkpoint's state.
func StoredFields() (fields []string) {
	var walk func(path string, t reflect.Type)
	walk = func(path string, t reflect.Type) {
		switch t.Kind() {
		case reflect.Pointer:
			walk(path, t.Elem())
		case reflect.Slice, reflect.Array:
			walk(path+"[]", t.Elem())
		case reflect.Struct:
			for i := range t.NumField() {
				if f := t.Field(i); f.IsExported() {
					walk(path+"."+f.Name, f.Type)
				}
			}
		default:
			fields = append(fields, path[1:]+" "+t.Kind().String())
		}
	}
	walk("", reflect.TypeFor[savedState]())
	return fields
}
