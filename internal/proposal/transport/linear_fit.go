package transport

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

// maxCorrelationKept is the greatest share of a correlation that shrinkage keeps, so
// that the matrix stays positive definite.
const maxCorrelationKept = 0.999

// RefitLinear returns the map fitted to draws, which are worth ess independent ones. It
// returns l if that map is not finite, or if s.Stop returns true.
//
// It fits a correction in l's own coordinates, and shrinks the correction
// by the share of it that noise explains. So the regularisation
// has no units, and correlations very near 1 are still reached over a few fits.
func (s Settings) RefitLinear(l *Linear, draws [][]float64, ess float64) *Linear {
	s.Stop = latch(s.Stop)
	d := len(l.Loc)
	cols := columns(draws, func(z, y []float64) { l.Inverse(z, y, nil) }, s.Stop)
	mean := make([]float64, d)
	sd := make([]float64, d)
	for j, col := range cols {
		if s.Stop() {
			return l
		}
		s.winsorise(col)
		mean[j], sd[j] = standardise(col)
		if sd[j] == 0 {
			sd[j] = s.StuckScaleFactor
			continue
		}
		mean[j] = s.beyondChance(mean[j], sd[j]*sd[j]/ess)
		sd[j] = math.Exp(s.beyondChance(math.Log(sd[j]), 1/(2*ess)))
	}
	loc := make([]float64, d)
	l.Forward(loc, mean, nil)

	var fit *Linear
	if d > regime.DenseLimit {
		floats.Mul(sd, l.Diag)
		fit = Diagonal(loc, sd)
	} else {
		corr := shrunkCorrelation(cols, ess, s.Stop)
		var chol mat.Cholesky
		if s.Stop() || !chol.Factorize(corr) {
			return l
		}
		var root mat.TriDense
		chol.LTo(&root)
		var product mat.Dense
		product.Product(l.matrix(), mat.NewDiagDense(d, sd), &root)
		fit = Triangular(loc, &product)
	}
	if !fit.Valid(d) {
		return l
	}
	return fit
}

// beyondChance shrinks a correction whose estimate has the given variance. A large one is nearly all
// kept, and one that chance would explain is dropped.
func (s Settings) beyondChance(correction, variance float64) float64 {
	return correction * max(0, 1-s.ChanceFactor*variance/(correction*correction+tiny))
}

// shrunkCorrelation returns the correlation matrix of standardised columns, shrunk towards
// the identity. Each squared correlation would be about 1/ess by chance alone. The matrix is
// unfinished if stop returns true.
func shrunkCorrelation(cols [][]float64, ess float64, stop func() bool) *mat.SymDense {
	d := len(cols)
	corr := mat.NewSymDense(d, nil)
	observed := 0.0
	for i := range d {
		if stop() {
			break
		}
		for j := range i {
			r := meanProduct(cols[i], cols[j])
			corr.SetSym(i, j, r)
			observed += r * r
		}
	}
	byChance := float64(d*(d-1)/2) / ess
	kept := max(0, 1-byChance/(observed+tiny))
	corr.ScaleSym(min(maxCorrelationKept, kept), corr)
	for i := range d {
		corr.SetSym(i, i, 1)
	}
	return corr
}

// winsorise pulls in outliers, so that a heavy tail does not set the scale.
func (s Settings) winsorise(x []float64) {
	q := vec.Quantiles(x, s.WinsorTail, 1-s.WinsorTail)
	low, high := q[0], q[1]
	reach := s.WinsorReach * (high - low)
	if reach > 0 {
		for i, v := range x {
			x[i] = vec.Clip(v, low-reach, high+reach)
		}
	}
}
