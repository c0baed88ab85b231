package climb

// Settings holds the tuning values of what may follow a Newton climb. The
// zero value turns all of that off.
type Settings struct {
	// MostScales is the most scale coordinates that are climbed apart from the rest, since each
	// takes several Hessians in every sweep.
	MostScales int
	// LeastPull is how far, in its own conditional standard deviations, integrating the others out
	// must move a coordinate for it to be a scale. That of n groups moves by up to √(n/2).
	LeastPull float64
	// NeckVolume is the change in the log volume of the others that a scale must have made, while
	// the climb gained no mass, for that to have been in a neck.
	NeckVolume float64
	// FirstStep is the first step of a scale, in its conditional standard deviations. Its marginal is several times as
	// wide as its conditional.
	FirstStep float64
	// Sweeps is the most sweeps over the scales, and Doublings the most times that a step of one
	// doubles in a sweep. They bound the cost where the mass rises without end.
	Sweeps, Doublings int
	// SweepGain is the rise in log mass below which a sweep is the last. The scales are then within
	// about a standard deviation of their best.
	SweepGain float64
	// SectionSteps is the most Newton steps with the scales held, and SectionGain the gain below
	// which one is the last. The rest are then nearly Gaussian, so few are needed.
	SectionSteps int
	SectionGain  float64
	// SoftAxes is how many of a section's widest axes have their widths measured. A curvature near zero
	// says little of one.
	SoftAxes int
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		MostScales: 8, LeastPull: 1, NeckVolume: 5, FirstStep: 4,
		Sweeps: 6, Doublings: 6, SweepGain: 1, SectionSteps: 6, SectionGain: 1, SoftAxes: 4,
	}
}
