package driver

import (
	"context"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/search"
)

// Settings holds the tuning values of all the steps.
type Settings struct {
	Search search.Settings
	Adapt  adapt.Settings
}

// Defaults returns the settings that Run uses.
func Defaults() Settings { return Settings{search.Defaults(), adapt.Defaults()} }

type settingsKey struct{}

// WithSettings returns a context under which a run uses other settings. It lets the measuring
// commands turn a mechanism off, with no option in the public API.
func WithSettings(ctx context.Context, s Settings) context.Context {
	return context.WithValue(ctx, settingsKey{}, s)
}

func settingsIn(ctx context.Context) Settings {
	if s, ok := ctx.Value(settingsKey{}).(Settings); ok {
		return s
	}
	return Defaults()
}
