// Regression shows a density that is cheap along a line. It samples a logistic
// regression with the paper's Sampler, with and without the Line method.
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

const n, d = 500, 200

// logistic has a standard normal prior. Each row of design has been multiplied by
// its outcome, ±1.
type logistic struct{ design *mat.Dense }

func (l logistic) project(v []float64) []float64 {
	var out mat.VecDense
	out.MulVec(l.design, mat.NewVecDense(d, v))
	return out.RawVector().Data
}

// LogProb costs O(nd).
func (l logistic) LogProb(beta []float64) float64 {
	lp := -floats.Dot(beta, beta) / 2
	for _, eta := range l.project(beta) {
		lp -= math.Log1p(math.Exp(-eta))
	}
	return lp
}

// Line costs O(nd) once, and then O(n) a point.
func (l logistic) Line(beta, dir []float64) func(dst, t []float64) {
	eta, slope := l.project(beta), l.project(dir)
	bb, bd, dd := floats.Dot(beta, beta), floats.Dot(beta, dir), floats.Dot(dir, dir)
	return func(dst, t []float64) {
		for k, tk := range t {
			dst[k] = -(bb + 2*tk*bd + tk*tk*dd) / 2
			for i := range eta {
				dst[k] -= math.Log1p(math.Exp(-eta[i] - tk*slope[i]))
			}
		}
	}
}

func main() {
	rng, model := rand.New(rand.NewPCG(1, 2)), logistic{mat.NewDense(n, d, nil)}
	model.design.Apply(func(int, int, float64) float64 { return 0.01 + rng.NormFloat64()/10 }, model.design)

	for _, target := range []nurs.LogDensity{nurs.LogDensityFunc(model.LogProb), model} {
		s := &nurs.Sampler{Target: target, Initial: make([]float64, d), Spacing: 0.1, Threshold: 0.01, Src: rand.NewPCG(3, 4)}
		draws, start := mat.NewDense(300, d, nil), time.Now()
		if s.Sample(draws); s.Err() != nil {
			log.Fatal(s.Err())
		}
		_, lines := target.(nurs.LineLogDensity)
		fmt.Printf("Line: %-5v  last beta[0]: %.6f  time: %v\n", lines, draws.At(299, 0), time.Since(start).Round(time.Millisecond))
	}
}
