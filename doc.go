// Package nurs draws samples from a probability density by Markov chain Monte
// Carlo. It needs only the log density, up to a constant, and no gradient.
//
// There are two ways in, besides package nursemu for simulators that allow only hundreds of calls:
//
//   - [Sampler] is the algorithm of Bou-Rabee, Carpenter, Liu and Oberdörster,
//     "The No-Underrun Sampler: A Locally Adaptive, Gradient-Free MCMC Method",
//     arXiv:2501.18548, and it can also choose its own settings. [HitAndRun]
//     and [RWM] are the paper's reference kernels. All three fit gonum's samplemv.
//   - [Run] takes a [LogDensity] and a rough start or a [Prior] for each
//     parameter, tunes itself, and returns a [Result] with draws, modes, the
//     evidence and a verdict on convergence. [Options] adds bounds, limits,
//     workers, checkpoints and streaming.
//
// Run is this library's extension of the paper. It is mostly adaptive independence
// Metropolis–Hastings. Its local moves use the paper's orbit engine, but most have only two points.
//
// A [LogDensityFunc] is the usual target. A [SimulatorFunc] can also fail and report outputs, a
// [StochasticFunc] is for a likelihood that can only be estimated, and a [BatchLogDensity] takes
// many points at once.
//
// Package nursplot draws results. Package nursexec makes a model of any program, and
// package umbridge calls models that are served over HTTP.
package nurs
