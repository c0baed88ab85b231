package targets

import (
	"fmt"
	"math"
	"os"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/transform"
)

// Many returns seven real models with 18 to 106 parameters, from posteriordb and the
// Inference Gym. It reads the directory that NURS_FIELD names.
func Many() ([]*Target, error) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		return nil, ErrNoField
	}
	all := []*Target{db.pilots(), db.brownian(), db.prophet(), db.rats(), db.lorenz(), db.volatility(), db.occupancy()}
	return all, db.err
}

// withMoments returns a problem with the true means and standard deviations of the named parameters.
func (db *database) withMoments(folder string, names []string) *Target {
	var reference map[string]Moment
	read(db, folder, "reference.json", &reference)
	t := &Target{Name: folder, Budget: longBudget}
	for _, name := range names {
		m, ok := reference[name]
		if !ok && db.err == nil {
			db.err = fmt.Errorf("the data of %s: no reference for %s", folder, name)
		}
		t.Truth = append(t.Truth, Moment{name, m.Mean, m.SD})
	}
	return t
}

// normals is the log density, up to a constant, of independent normal values.
func normals(x []float64, mean, sd float64) float64 {
	var sum gaussSum
	for _, v := range x {
		sum.add(v-mean, sd*sd)
	}
	return sum.logProb()
}

// pilots has two crossed hierarchies, whose means the data fix only in their sum.
func (db *database) pilots() *Target {
	const groups, scenarios, effects, mostScale = 5, 8, 13, 100
	var data struct {
		Group    []int `json:"group_id"`
		Scenario []int `json:"scenario_id"`
		Y        []float64
	}
	names := slices.Concat(indexed("a", groups), indexed("b", scenarios, "mu_a", "mu_b", "sigma_a", "sigma_b", "sigma_y"))
	t, _ := db.published("pilots", names)
	read(db, t.Name, "data.json", &data)
	t.Start = append(repeat(0, effects+2), 1, 1, 1)
	scale := transform.Range(0, mostScale)
	t.Bounds = append(make([]transform.Bound, effects+2), scale, scale, scale)
	t.LogProb = func(x []float64) float64 {
		a, b := x[:groups], x[groups:effects]
		mu, sigma := x[effects:], x[effects+2:]
		var sum gaussSum
		for i, y := range data.Y {
			sum.add(y-a[data.Group[i]-1]-b[data.Scenario[i]-1], sigma[2]*sigma[2])
		}
		return sum.logProb() + normals(a, 10*mu[0], sigma[0]) + normals(b, 10*mu[1], sigma[1]) + normals(mu[:2], 0, 1)
	}
	return t
}

// prophet is a broken-line trend with seasons, and Laplace priors on the changes of slope.
func (db *database) prophet() *Target {
	const changes, seasons, coefficients = 25, 34, 61
	var data struct {
		T, Tau, Yty float64
		Xty         []float64
		XtX         [][]float64
	}
	names := slices.Concat([]string{"k", "m"}, indexed("delta", changes), indexed("beta", seasons, "sigma_obs"))
	t, _ := db.published("prophet", names)
	read(db, t.Name, "data.json", &data)
	t.Start = append(repeat(0, coefficients), 1)
	t.Bounds = append(make([]transform.Bound, coefficients), positive)
	t.LogProb = func(x []float64) float64 {
		b, sigma := x[:coefficients], x[coefficients]
		squares := data.Yty - 2*floats.Dot(b, data.Xty)
		for j, row := range data.XtX {
			squares += b[j] * floats.Dot(row, b)
		}
		prior := normals(b[:2], 0, 5) - floats.Norm(b[2:2+changes], 1)/data.Tau + normals(b[2+changes:], 0, 10) + gauss(sigma, 0, 0.5)
		return prior - data.T*math.Log(sigma) - squares/(2*sigma*sigma)
	}
	return t
}

// rats is growth curves, with a centred hierarchy for the intercepts and another for the slopes.
func (db *database) rats() *Target {
	const rats = 30
	var data struct {
		Rat  []int
		X, Y []float64
		Xbar float64
	}
	names := slices.Concat(indexed("alpha", rats), indexed("beta", rats, "mu_alpha", "mu_beta", "sigma_y", "sigma_alpha", "sigma_beta"))
	t, _ := db.published("rats", names)
	read(db, t.Name, "data.json", &data)
	t.Start = append(repeat(0, 2*rats+2), 1, 1, 1)
	t.Bounds = append(make([]transform.Bound, 2*rats+2), positive, positive, positive)
	t.LogProb = func(x []float64) float64 {
		alpha, beta := x[:rats], x[rats:2*rats]
		mu, sigma := x[2*rats:], x[2*rats+2:]
		var sum gaussSum
		for i, y := range data.Y {
			rat := data.Rat[i] - 1
			sum.add(y-alpha[rat]-beta[rat]*(data.X[i]-data.Xbar), sigma[0]*sigma[0])
		}
		return sum.logProb() + normals(alpha, mu[0], sigma[1]) + normals(beta, mu[1], sigma[2]) + normals(mu[:2], 0, 100)
	}
	return t
}

// sightings is the data of occupancy: S species may live at J sites, each visited K times.
type sightings struct {
	J, K, S float64
	X       [][]float64 // for each species that was seen, the count at each site
}

// occupancy is a community of butterflies, with a bivariate hierarchy on how widespread each
// species is and how easily it is seen.
func (db *database) occupancy() *Target {
	const species, shared = 50, 6
	var data sightings
	names := slices.Concat([]string{"alpha", "beta", "Omega", "rho"}, indexed("sigma", 2), indexed("u", species), indexed("v", species))
	t, _ := db.published("occupancy", names)
	read(db, t.Name, "data.json", &data)
	t.Start = append([]float64{0, 0, 0.5, 0, 1, 1}, repeat(0, 2*species)...)
	t.Bounds = append([]transform.Bound{{}, {}, transform.Range(0, 1), transform.Range(-1, 1), positive, positive}, make([]transform.Bound, 2*species)...)
	t.LogProb = func(x []float64) float64 {
		alpha, beta, omega, rho := x[0], x[1], x[2], x[3]
		sigma, u, v := x[4:shared], x[shared:shared+species], x[shared+species:]
		lp := cauchy(alpha, 2.5) + cauchy(beta, 2.5) + cauchy(sigma[0], 2.5) + cauchy(sigma[1], 2.5)
		lp += math.Log(omega * (1 - omega) * (1 - rho*rho))
		var sum gaussSum
		for i := range species {
			sum.add(u[i], sigma[0]*sigma[0])
			sum.add(v[i]-rho*sigma[1]/sigma[0]*u[i], sigma[1]*sigma[1]*(1-rho*rho))
			lp += data.logLik(i, omega, alpha+u[i], beta+v[i])
		}
		return lp + sum.logProb()
	}
	return t
}

// logLik is that of species i, which is in the community with probability omega. The other
// arguments are the log odds that it occupies a site, and that a visit there sees it.
func (s *sightings) logLik(i int, omega, occupies, seen float64) float64 {
	present := 1 / (1 + math.Exp(-occupies))
	logOverlooked := -s.K * math.Log1p(math.Exp(seen))
	logBlank := math.Log(1 - present + present*math.Exp(logOverlooked))
	if i >= len(s.X) {
		return math.Log(1 - omega + omega*math.Exp(s.J*logBlank))
	}
	sites := 0.0
	for _, count := range s.X[i] {
		if count > 0 {
			sites++
		}
	}
	return math.Log(omega) + sites*(math.Log(present)+logOverlooked) + floats.Sum(s.X[i])*seen + (s.J-sites)*logBlank
}
