package transport

// Settings holds the tuning values of a fit.
type Settings struct{}

// Defaults returns the settings that Run uses.
func Defaults() Settings { return Settings{} }
