package targets

import (
	"math"

	"github.com/nurs/nurs/internal/transform"
)

// timedData is observations Y at the times T, which count from 0.
type timedData struct {
	T []int
	Y []float64
}

// brownian is a random walk whose middle is not observed, with unknown scales.
func (db *database) brownian() *Target {
	const steps = 30
	var data timedData
	t := db.withMoments("gym_brownian", append([]string{"innovation", "observation"}, indexed("loc", steps)...))
	read(db, t.Name, "data.json", &data)
	t.Start = append([]float64{1, 1}, repeat(0, steps)...)
	t.Bounds = append([]transform.Bound{positive, positive}, make([]transform.Bound, steps)...)
	t.LogProb = func(x []float64) (lp float64) {
		innovation, observation, loc := x[0], x[1], x[2:]
		for _, scale := range x[:2] {
			lp += gauss(math.Log(scale), 0, 2) - math.Log(scale)
		}
		var sum gaussSum
		last := 0.0
		for _, v := range loc {
			sum.add(v-last, innovation*innovation)
			last = v
		}
		for i, time := range data.T {
			sum.add(data.Y[i]-loc[time], observation*observation)
		}
		return lp + sum.logProb()
	}
	return t
}

// lorenz is a path of the Lorenz system with little noise, of which one coordinate is observed.
// The mass lies at the end of a long curved valley.
func (db *database) lorenz() *Target {
	const d, dt, innovation = 90, 0.02, 0.1
	var data timedData
	t := db.withMoments("gym_lorenz", indexed("state", d))
	read(db, t.Name, "data.json", &data)
	t.Start = repeat(0, d)
	t.Bounds = make([]transform.Bound, d)
	sd := innovation * math.Sqrt(dt)
	t.LogProb = func(state []float64) float64 {
		lp := normals(state[:3], 0, 1)
		for i := 3; i < d; i += 3 {
			x, y, z := state[i-3], state[i-2], state[i-1]
			lp += gauss(state[i], x+dt*10*(y-x), sd)
			lp += gauss(state[i+1], y+dt*(x*(28-z)-y), sd)
			lp += gauss(state[i+2], z+dt*(x*y-8*z/3), sd)
		}
		for i, time := range data.T {
			lp += gauss(data.Y[i], state[3*time], 1)
		}
		return lp
	}
	return t
}

// volatility is stochastic volatility, with the latent series in its centred form.
func (db *database) volatility() *Target {
	const days = 100
	var data timedData
	t := db.withMoments("gym_volatility", append([]string{"phi", "mu", "sigma"}, indexed("h", days)...))
	read(db, t.Name, "data.json", &data)
	// The Gym's draws fall short in the heavy tails of mu, where phi is near 1, and give a standard
	// deviation of 1.05. These moments are by quadrature, which agrees with the Gym on phi and sigma.
	t.Truth[1] = Moment{"mu", 7.856, 1.265}
	t.Start = append([]float64{0.9, 8, 1}, repeat(8, days)...)
	t.Bounds = append([]transform.Bound{transform.Range(-1, 1), {}, positive}, make([]transform.Bound, days)...)
	t.LogProb = func(x []float64) float64 {
		phi, mu, sigma, h := x[0], x[1], x[2], x[3:]
		lp := 19*math.Log1p(phi) + 0.5*math.Log1p(-phi) + cauchy(mu, 5) + cauchy(sigma, 2)
		var sum gaussSum
		sum.add(h[0]-mu, sigma*sigma/(1-phi*phi))
		for i, v := range h[1:] {
			sum.add(v-mu-phi*(h[i]-mu), sigma*sigma)
		}
		for i, y := range data.Y {
			lp -= (h[i] + y*y*math.Exp(-h[i])) / 2
		}
		return lp + sum.logProb()
	}
	return t
}
