package nurs

import (
	"slices"

	"github.com/nurs/nurs/internal/amend"
)

// Amend is for the packages of this module that build on [Run]. It returns a copy of r with more
// warnings, which may take the verdict away but never grant it. The copy shares r's draws, and has
// its own Warnings and Checks.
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
