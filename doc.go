// Package nurs draws samples from a probability density by Markov chain Monte
// Carlo. It needs only the log density, up to a constant, and no gradient.
//
// There are two ways in:
//
//   - [Run] takes a [LogDensity] and a rough start or a [Prior] for each
//     parameter, tunes itself, and returns a [Result] with draws, modes, the
//     evidence and a verdict on convergence. [Options] adds bounds, limits,
//     workers, checkpoints and streaming.
//   - [Sampler] is the algorithm of Bou-Rabee, Carpenter, Liu and Oberdörster,
//     "The No-Underrun Sampler: A Locally Adaptive, Gradient-Free MCMC Method",
//     arXiv:2501.18548, with its settings left to the caller. [HitAndRun] and
//     [RWM] are the paper's reference kernels. All three fit gonum's samplemv.
//
// Run's warm-up, search, audit, and curved and fresh orbits are this library's extensions of the
// paper. Package nursplot draws results, and package umbridge calls simulators
// in other languages.
package nurs
