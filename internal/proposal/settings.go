package proposal

// Settings holds the tuning values of a mixture's fit.
type Settings struct {
	// Stop, unless it is nil, is asked before each step of a fit whether to give up.
	Stop func() bool

	// MostComponents bounds the time that the density takes.
	MostComponents int
	// PruneTolerance is the rise in the mean importance weight, were a component dropped,
	// below which it is.
	PruneTolerance float64
	// Inflation widens a component at each step. Points are few beside its coefficients,
	// and one that is too narrow costs far more than one that is too wide.
	Inflation float64
	// A chain sticks where the mixture falls short. So a point counts for more in the fit,
	// by its importance weight to the power Emphasis, with that weight cut at MostEmphasised.
	Emphasis, MostEmphasised float64
	// LeastMapShare is the least share of each part from the maps, and LeastComponentShare
	// that of a component, so that the next fit can still see it.
	LeastMapShare, LeastComponentShare float64
	// MostLeastShares limits the sum of the components' least shares.
	MostLeastShares float64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		MostComponents: 60, PruneTolerance: 0.002, Inflation: 0.04,
		Emphasis: 0.5, MostEmphasised: 30,
		LeastMapShare: 0.01, LeastComponentShare: 0.005, MostLeastShares: 0.1,
	}
}
