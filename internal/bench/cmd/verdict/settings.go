package main

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"

	"github.com/nurs/nurs/internal/driver"
)

// changes is the value of the flag -set: settings that differ from the defaults.
type changes struct{ settings driver.Settings }

func (c *changes) String() string { return "" }

// Set takes assignments such as Search.FarStarts=0, separated by commas.
func (c *changes) Set(list string) error {
	for assignment := range strings.SplitSeq(list, ",") {
		path, text, _ := strings.Cut(assignment, "=")
		field := reflect.ValueOf(&c.settings).Elem()
		for name := range strings.SplitSeq(path, ".") {
			if field.Kind() != reflect.Struct || !field.FieldByName(name).CanSet() {
				return fmt.Errorf("there is no setting %q", path)
			}
			field = field.FieldByName(name)
		}
		if err := json.Unmarshal([]byte(text), field.Addr().Interface()); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}
