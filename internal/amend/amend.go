// Package amend holds what another package of this module can add to a Result of Run. Its types
// are internal so that Result.Amend is no part of what users can rely on.
package amend

// Warning is a warning to be added to a Result.
type Warning struct {
	Kind  string   // a nurs.WarningKind
	Names []string // the parameters concerned, if any are
	Text  string   // what is wrong and what to do next
	// Blocks makes the result not converged. Without it the warning is a note.
	Blocks bool
}
