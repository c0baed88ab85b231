// Planets asks how many planets the radial velocities of K2-24 show. It fits none,
// one and two from priors alone, and compares the models by their evidence.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// transit is what a planet's transits fix: its period and a time of conjunction.
type transit struct {
	name       string
	period, tc float64
}

var b, c = transit{"b", 20.885258, 2072.79438}, transit{"c", 42.363011, 2082.62516}

// velocity is what the planet adds at time t, given √e·cos ω, √e·sin ω and K.
func (p transit) velocity(t float64, x []float64) float64 {
	e, omega := x[0]*x[0]+x[1]*x[1], math.Atan2(x[1], x[0])
	stretch := math.Sqrt((1 + e) / (1 - e))
	atTransit := 2 * math.Atan(math.Tan((math.Pi/2-omega)/2)/stretch)
	mean := math.Remainder(atTransit-e*math.Sin(atTransit)+2*math.Pi*(t-p.tc)/p.period, 2*math.Pi)
	eccentric := mean + math.Copysign(0.85*e, mean)
	for i, step := 0, 1.0; i < 50 && math.Abs(step) > 1e-10; i++ { // Kepler's equation, by Newton's method.
		step = (eccentric - e*math.Sin(eccentric) - mean) / (1 - e*math.Cos(eccentric))
		eccentric -= step
	}
	return x[2] * (math.Cos(2*math.Atan(stretch*math.Tan(eccentric/2))+omega) + e*math.Cos(omega))
}

// fit samples a model with a quadratic trend, jitter, and the given planets.
func fit(planets ...transit) (*nurs.Result, error) {
	opts := &nurs.Options{
		Names:  []string{"gamma", "dvdt", "curv", "jitter"},
		Priors: []nurs.Prior{distuv.Uniform{Min: -100, Max: 100}, distuv.Normal{Sigma: 1}, distuv.Normal{Sigma: 0.1}, distuv.Uniform{Max: 15}},
		Seed:   1,
	}
	for _, p := range planets {
		side := distuv.Uniform{Min: -1, Max: 1}
		opts.Names = append(opts.Names, "secosw_"+p.name, "sesinw_"+p.name, "K_"+p.name)
		opts.Priors = append(opts.Priors, side, side, nurs.LogUniform(0.01, 1000))
	}
	middle := (observations[0].t + observations[len(observations)-1].t) / 2
	logLikelihood := func(x []float64) (lp float64) {
		for i := range planets { // The prior is uniform on the disc e < 1, which is π/4 of the square.
			if orbit := x[4+3*i:]; math.Hypot(orbit[0], orbit[1]) >= 1 {
				return math.Inf(-1)
			}
			lp += math.Log(4 / math.Pi)
		}
		for _, o := range observations {
			s := o.t - middle
			mean := x[0] + x[1]*s + x[2]*s*s
			for i, p := range planets {
				mean += p.velocity(o.t, x[4+3*i:])
			}
			lp += distuv.Normal{Mu: mean, Sigma: math.Hypot(o.err, x[3])}.LogProb(o.v)
		}
		return lp
	}
	return nurs.Run(context.Background(), nurs.LogDensityFunc(logLikelihood), nil, opts)
}

func main() {
	fmt.Println("planets  log evidence    evaluations  converged")
	best, favoured := math.Inf(-1), ""
	for _, model := range []struct {
		name    string
		planets []transit
	}{{"none", nil}, {"b", []transit{b}}, {"c", []transit{c}}, {"b and c", []transit{b, c}}} {
		res, err := fit(model.planets...)
		if err != nil {
			log.Fatal(err)
		}
		if res.Evidence == nil {
			log.Fatalf("%s: %v", model.name, res.Warnings)
		}
		fmt.Printf("%-7s  %7.2f ± %.2f  %11d  %v\n", model.name, res.Evidence.Log, res.Evidence.MCSE, res.Evals, res.Converged())
		if res.Evidence.Log > best {
			best, favoured = res.Evidence.Log, model.name
		}
	}
	fmt.Println("\nthe evidence favours", favoured)
}
