package nurs

import (
	"context"
	"fmt"
	"slices"
)

// Derive returns a Result with the named quantities added after r's DerivedNames. It does not change r.
// f sets dst, which has one value for each name and starts as NaN. It is called once for a run of
// repeated draws, on up to so many workers at once. An error or a panic ends the call with an error.
//
// For a posterior predictive, f adds the noise of the data. Random numbers that are seeded by
// d.Chain and d.Index give the same result on any workers.
//
// The verdict is r's, since derived quantities have no say in it.
func (r *Result) Derive(ctx context.Context, workers int, names []string, f func(dst []float64, d Draw) error) (*Result, error) {
	if f == nil {
		return nil, &FieldError{"f", "it is nil"}
	}
	if err := r.checkNewNames(names); err != nil {
		return nil, err
	}
	added, err := r.atEachDraw(ctx, "Derive", workers, len(names), f)
	if err != nil {
		return nil, err
	}
	return r.withRows(r.rows(added), names), nil
}

func (r *Result) checkNewNames(names []string) error {
	if len(names) == 0 {
		return &FieldError{"names", "there are none"}
	}
	taken := map[string]bool{}
	for _, name := range slices.Concat(r.Names, r.DerivedNames) {
		taken[name] = true
	}
	for i, name := range names {
		field := fmt.Sprintf("names[%d]", i)
		if name == "" {
			return &FieldError{field, "the name is empty"}
		}
		if taken[name] {
			return &FieldError{field, fmt.Sprintf("the name %q is a duplicate", name)}
		}
		taken[name] = true
	}
	return nil
}
