package targets

import (
	"math"
	"os"
	"slices"
)

// Regression is one of NIST's nonlinear regressions, y ~ N(Curve(b, x), σ). The
// parameters are b and then σ.
type Regression struct {
	*Target // starts from the nearer of NIST's two starts

	FarStart []float64
	// Certified is NIST's least-squares fit, followed by the residual standard deviation.
	Certified []float64
	X, Y      []float64
	Curve     func(b []float64, x float64) float64
}

// NIST returns ten regressions from the Statistical Reference Datasets. It reads the
// directory that NURS_FIELD names.
func NIST() ([]Regression, error) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		return nil, ErrNoField
	}
	all := []Regression{
		db.regression("nist_boxbod", saturation),
		db.regression("nist_misra1a", saturation),
		db.regression("nist_chwirut2", func(b []float64, x float64) float64 {
			return math.Exp(-b[0]*x) / (b[1] + b[2]*x)
		}),
		db.regression("nist_eckerle4", func(b []float64, x float64) float64 {
			return b[0] / b[1] * math.Exp(gauss(x, b[2], b[1]))
		}),
		db.regression("nist_gauss3", func(b []float64, x float64) float64 {
			return decay(b[0], b[1], x) + b[2]*math.Exp(2*gauss(x, b[3], b[4])) + b[5]*math.Exp(2*gauss(x, b[6], b[7]))
		}),
		db.regression("nist_lanczos3", func(b []float64, x float64) float64 {
			return decay(b[0], b[1], x) + decay(b[2], b[3], x) + decay(b[4], b[5], x)
		}),
		db.regression("nist_mgh10", func(b []float64, x float64) float64 {
			return b[0] * math.Exp(b[1]/(x+b[2]))
		}),
		db.regression("nist_mgh17", func(b []float64, x float64) float64 {
			return b[0] + decay(b[1], b[3], x) + decay(b[2], b[4], x)
		}),
		db.regression("nist_rat43", func(b []float64, x float64) float64 {
			return b[0] / math.Pow(1+math.Exp(b[1]-b[2]*x), 1/b[3])
		}),
		db.regression("nist_thurber", func(b []float64, x float64) float64 {
			return (b[0] + x*(b[1]+x*(b[2]+x*b[3]))) / (1 + x*(b[4]+x*(b[5]+x*b[6])))
		}),
	}
	return all, db.err
}

func decay(amplitude, rate, x float64) float64 { return amplitude * math.Exp(-rate*x) }

func saturation(b []float64, x float64) float64 { return -b[0] * math.Expm1(-b[1]*x) }

// SquaredResiduals returns the sum of squares that NIST's fit minimises.
func (r Regression) SquaredResiduals(b []float64) (sum float64) {
	for i, x := range r.X {
		residual := r.Y[i] - r.Curve(b, x)
		sum += residual * residual
	}
	return sum
}

// regression gives each b a uniform prior, and σ a log-uniform one.
func (db *database) regression(name string, curve func(b []float64, x float64) float64) Regression {
	var data struct{ X, Y, Start1, Start2, Certified, Lower, Upper []float64 }
	var truth struct{ Mean, SD, Q05, Q50, Q95 []float64 }
	read(db, name, "data.json", &data)
	read(db, name, "truth.json", &truth)
	t := &Target{Name: name, Start: data.Start2, Budget: shortBudget}
	r := Regression{Target: t, FarStart: data.Start1, Certified: data.Certified, X: data.X, Y: data.Y, Curve: curve}
	if db.err != nil {
		return r
	}
	last := len(data.Lower) - 1
	var priors []Prior
	for j, param := range indexed("b", last, "sigma") {
		t.Truth = append(t.Truth, Moment{param, truth.Mean[j], truth.SD[j]})
		t.Quantiles = append(t.Quantiles, [3]float64{truth.Q05[j], truth.Q50[j], truth.Q95[j]})
		priors = append(priors, uniform(data.Lower[j], data.Upper[j]))
	}
	priors[last] = reciprocal(0, data.Lower[last], data.Upper[last])
	predict := func(b, predictions []float64) {
		for i, x := range r.X {
			predictions[i] = curve(b, x)
		}
	}
	t.LogLik = t.split(len(r.X), []int{last}, predict, func(x, predictions []float64) float64 {
		sigma := x[last]
		squares := 0.0
		for i, y := range r.Y {
			squares += (y - predictions[i]) * (y - predictions[i])
		}
		if math.IsNaN(squares) {
			return math.Inf(-1)
		}
		return -squares/(2*sigma*sigma) - float64(len(r.Y))*(math.Log(sigma)+logRoot2Pi)
	})
	t.WithPriors(priors...)
	return r
}

// FromFar returns the same problem with NIST's far start.
func (r Regression) FromFar() *Target {
	far := *r.Target
	far.Name += "_far"
	far.Start = slices.Clone(r.FarStart)
	return &far
}
