package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// TermKind is the form of a Term.
type TermKind int

// The forms of a Term.
const (
	Plain   TermKind = iota // u[A]
	Product                 // u[A]·u[B], a square if A = B
	Unit                    // 1
	Hinge                   // max(0, u[A] - Knot)
	Soft                    // log(1 + exp(2·Knot·u[A]))
	Step                    // 1 + x/√(1 + x²), for x = Knot·u[A]
)

// softplusLinear is the x from which log(1 + exp(x)) is taken to be x, which avoids overflow.
const softplusLinear = 30

// hingeKnots are at the mean and one standard deviation either side, so that each piece of
// a hinge has draws to fit.
var hingeKnots = [...]float64{-1, 0, 1}

// Term is a coefficient times a basis function of earlier coordinates.
type Term struct {
	Kind       TermKind
	A, B       int
	Knot, Coef float64
}

// basis returns the term without its coefficient, where u[A] is a and u[B] is b.
func (t *Term) basis(a, b float64) float64 {
	switch t.Kind {
	case Product:
		return a * b
	case Unit:
		return 1
	case Soft:
		x := a * (2 * t.Knot)
		if x < softplusLinear {
			return math.Log(1 + math.Exp(x))
		}
		return x
	case Step:
		x := a * t.Knot
		return 1 + x/math.Sqrt(1+x*x)
	case Hinge:
		x := a - t.Knot
		if x < 0 {
			return 0
		}
		return x
	}
	return a
}

// column sets dst to the basis function at each draw, given a column of u for each row.
func (t *Term) column(dst []float64, u [][]float64) []float64 {
	a, b := u[t.A], u[t.B]
	if t.Kind == Product {
		return floats.MulTo(dst, a, b)
	}
	for i := range dst {
		dst[i] = t.basis(a[i], b[i])
	}
	return dst
}

func sumTerms(terms []Term, u []float64) (total float64) {
	for i := range terms {
		t := &terms[i]
		total += t.Coef * t.basis(u[t.A], u[t.B])
	}
	return total
}

// predictor says which part of a row a term enters.
type predictor int

const (
	inMean     predictor = iota // Row.Mean
	inLogScale                  // Row.Spread
	predictors                  // how many there are
)

// candidate is a term that a row might be given.
type candidate struct {
	Term
	predictor predictor
}

func (r *Row) terms(p predictor) *[]Term {
	if p == inLogScale {
		return &r.Spread
	}
	return &r.Mean
}

func (r *Row) add(c candidate) {
	terms := r.terms(c.predictor)
	*terms = append(*terms, c.Term)
}

// has reports whether r has the term c, with any coefficient.
func (r *Row) has(c candidate) bool {
	return slices.ContainsFunc(*r.terms(c.predictor), func(t Term) bool {
		t.Coef = 0
		return t == c.Term
	})
}

// candidates returns the terms that r may have and does not have yet.
func (s Settings) candidates(r *Row) []candidate {
	var all []candidate
	offer := func(p predictor, t Term) { all = append(all, candidate{t, p}) }
	for k, a := range r.Parents {
		if k >= s.LeadingParents && k < len(r.Parents)-s.TrailingParents {
			continue
		}
		offer(inLogScale, Term{Kind: Plain, A: a})
		offer(inMean, Term{Kind: Product, A: a, B: a})
		for _, b := range r.Parents[:min(k, s.InteractionParents)] {
			offer(inMean, Term{Kind: Product, A: a, B: b})
		}
		if k >= s.InteractionParents {
			continue
		}
		for _, knot := range hingeKnots {
			offer(inLogScale, Term{Kind: Hinge, A: a, Knot: knot})
			offer(inMean, Term{Kind: Hinge, A: a, Knot: knot})
		}
		// This differs from the row's linear part once the scale varies.
		offer(inMean, Term{Kind: Plain, A: a})
	}
	all = slices.DeleteFunc(all, r.breaksHierarchyForm)
	return slices.DeleteFunc(all, r.has)
}
