package model

// Sealed takes a Model through the root package's API without making its fields a part of that.
type Sealed struct{ model *Model }

// Seal wraps a Model.
func Seal(m *Model) Sealed { return Sealed{m} }

// Unseal returns the Model.
func Unseal(s Sealed) *Model { return s.model }
