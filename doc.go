// Package nurs draws samples from a probability density by Markov chain Monte
// Carlo. It needs only the log density, up to a constant, and no gradient.
//
// [Sampler] is the algorithm of Bou-Rabee, Carpenter, Liu and Oberdörster, "The
// No-Underrun Sampler: A Locally Adaptive, Gradient-Free MCMC Method",
// arXiv:2501.18548. [HitAndRun] and [RWM] are the paper's reference kernels.
package nurs
