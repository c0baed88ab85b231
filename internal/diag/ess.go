package diag

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// directLags is how many autocovariances are summed directly. Chains that mix
// well need only a few, which is far cheaper than a Fourier transform.
const directLags = 200

const (
	// leastLength is the shortest chain for which posterior gives an ESS.
	leastLength = 3
	// unusedLags is how many of the longest lags posterior leaves out, since few pairs of draws have them.
	unusedLags = 5
)

// ESS returns the effective sample size of the chains as they are, neither
// split nor ranked, by Geyer's initial monotone sequence.
func (a *Analyser) ESS(x []float64, chains int) float64 {
	n, total := len(x)/chains, float64(len(x))
	if n < leastLength || degenerate(x) {
		return math.NaN()
	}
	a.centred = append(a.centred[:0], x...)
	means := make([]float64, chains)
	for c := range means {
		chain := a.centred[c*n : (c+1)*n]
		means[c] = stat.Mean(chain, nil)
		floats.AddConst(-means[c], chain)
	}

	var all []float64
	autocov := func(lag int) (sum float64) {
		if lag >= directLags {
			if all == nil {
				all = lagSums(a.centred, n)
			}
			return all[lag] / total
		}
		for rest := a.centred; len(rest) > 0; rest = rest[n:] {
			sum += floats.Dot(rest[:n-lag], rest[lag:n])
		}
		return sum / total
	}
	pooled := autocov(0)
	within := pooled * float64(n) / float64(n-1)
	if chains > 1 {
		pooled += stat.Variance(means, nil)
	}
	rho := func(lag int) float64 { return 1 - (within-autocov(lag))/pooled }

	tau, least := -1.0, math.Inf(1)
	for lag := 0; ; lag += 2 {
		even := 1.0
		if lag > 0 {
			even = rho(lag)
		}
		pair := even + rho(lag+1)
		if pair > 0 && lag < n-unusedLags {
			least = min(least, pair)
			tau += 2 * least
			continue
		}
		if lag == 0 {
			tau = 2 // What posterior's indexing gives for an empty sum.
		} else if pair >= 0 || even > 0 {
			tau += even
		}
		return total / max(tau, 1/math.Log10(total))
	}
}

// lagSums returns Σ xᵢ·xᵢ₊ₗ at every lag l, summed over chains of length n.
func lagSums(x []float64, n int) []float64 {
	size := 1 << bits.Len(uint(2*n-1))
	fft := fourier.NewFFT(size)
	padded, power := make([]float64, size), make([]complex128, size/2+1)
	var coeffs []complex128
	for ; len(x) > 0; x = x[n:] {
		copy(padded, x[:n])
		coeffs = fft.Coefficients(coeffs, padded)
		for i, c := range coeffs {
			power[i] += complex((real(c)*real(c)+imag(c)*imag(c))/float64(size), 0)
		}
	}
	return fft.Sequence(padded, power)[:n]
}
