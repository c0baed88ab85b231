package nurs

import (
	"context"
	"slices"

	"github.com/nurs/nurs/internal/amend"
	"github.com/nurs/nurs/internal/model"
)

// Amend is for the packages of this module that build on [Run]. It returns a copy of r with more
// warnings, which may take the verdict away but never grant it. The copy shares r's draws, and has
// its own Warnings and Checks. The caller sets its exported fields, such as Evals and Checks. A check
// that it adds as cut short needs a warning that blocks.
func (r *Result) Amend(warnings ...amend.Warning) *Result {
	amended := *r
	amended.Warnings = slices.Clone(r.Warnings)
	amended.Checks = slices.Clone(r.Checks)
	for _, w := range warnings {
		added := newWarning(WarningKind(w.Kind), w.Text)
		added.Names = slices.Clone(w.Names)
		amended.Warnings = append(amended.Warnings, added)
		if w.Blocks {
			amended.converged = false
		}
	}
	return &amended
}

// Resolve is for the packages of this module that build on [Run]. It checks o and a start as Run
// does for a [SimulatorFunc], and returns the problem that they describe.
func (o *Options) Resolve(initial []float64) (model.Sealed, error) {
	unused := func(context.Context, []float64, []float64) (float64, error) { return 0, nil }
	m, err := newModel(context.Background(), SimulatorFunc(unused), initial, o)
	return model.Seal(m), err
}
