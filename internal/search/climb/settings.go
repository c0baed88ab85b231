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
	// DrawsPerDim is how many draws stand for the mass of a peak with scales. It is enough to fit
	// a curved map to.
	DrawsPerDim int

	// LongClimb is the Newton steps from which a climb is taken to have followed a curved ridge. A
	// round hill takes about five.
	LongClimb int
	// ApproachFall is how far below the peak the climb was, at the point that sets the heading and
	// the length of the steps past it. It makes them about four standard deviations.
	ApproachFall float64
	// The ridge is followed for RidgeSteps of those, or until it has fallen by RidgeFall. A peak with
	// no neighbour falls so far in three.
	RidgeSteps int
	RidgeFall  float64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		MostScales: 8, LeastPull: 1, NeckVolume: 5, FirstStep: 4,
		Sweeps: 6, Doublings: 6, SweepGain: 1, SectionSteps: 6, SectionGain: 1, SoftAxes: 4,
		DrawsPerDim: 40,
		LongClimb:   10, ApproachFall: 8, RidgeSteps: 10, RidgeFall: 60,
	}
}
