package targets

import (
	"errors"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/transform"
)

// ErrNoField means that NURS_FIELD is not set.
var ErrNoField = errors.New("NURS_FIELD is not set")

const logRoot2Pi = 0.9189385332046727

// Field returns the nine problems from the sciences. It reads the directory
// that NURS_FIELD names.
func Field() ([]*Target, error) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		return nil, ErrNoField
	}
	all := []*Target{db.supernovae(), db.eprv3(), db.k224(), db.boehm(), db.hd164922(), db.sir(), db.hymod(), db.blindHD(), db.radon()}
	return all, db.err
}

// Check is the log density of a field problem at one point, by its source.
type Check struct {
	X      []float64
	LogLik float64 `json:"log_likelihood"`
	Prior  float64 `json:"log_prior"`
}

// field returns a problem with its truth, and reads its data.
func field[T any](db *database, name string, data *T, start ...float64) *Target {
	var check struct {
		Names  []string
		Points []Check
	}
	var truth map[string]quantity
	read(db, name, "data.json", data)
	read(db, name, "check.json", &check)
	read(db, name, "truth.json", &truth)
	logZ := truth["logZ"].Mean
	t := &Target{Name: name, Start: start, Budget: shortBudget, Checks: check.Points, LogZ: &logZ, TruthDraws: 20_000}
	for _, name := range check.Names {
		m := truth[name]
		t.Truth = append(t.Truth, Moment{name, m.Mean, m.SD})
		t.Quantiles = append(t.Quantiles, [3]float64{m.Q05, m.Q50, m.Q95})
	}
	return t
}

// spectral is a multivariate normal whose covariance is a fixed matrix plus a
// multiple of the identity.
type spectral struct {
	values  []float64
	vectors *mat.Dense // one a row
}

func newSpectral(n int, cov func(i, j int) float64) *spectral {
	if n == 0 {
		return nil
	}
	sym := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			sym.SetSym(i, j, cov(i, j))
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(sym, true)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return &spectral{eigen.Values(nil), mat.DenseCopyOf(vectors.T())}
}

func (s *spectral) logProb(resid []float64, extra float64) float64 {
	var sum gaussSum
	for i, v := range s.values {
		sum.add(floats.Dot(s.vectors.RawRowView(i), resid), v+extra)
	}
	return sum.logProb()
}

// gaussSum is the log density of independent normal residuals. It takes one
// logarithm for many variances.
type gaussSum struct{ total, product, n float64 }

func (g *gaussSum) add(resid, variance float64) {
	g.n++
	if g.n == 1 {
		g.product = 1
	}
	g.total += resid * resid / variance
	g.product *= variance
	if g.product > 1e100 || g.product < 1e-100 {
		g.total = g.total + math.Log(g.product)
		g.product = 1
	}
}

func (g *gaussSum) logProb() float64 { return -(g.total+math.Log(g.product))/2 - g.n*logRoot2Pi }

func (db *database) supernovae() *Target {
	var data struct {
		Z, Mb, Dmb []float64
		Sys        [][]float64
	}
	t := field(db, "sn_w0wa", &data, -19, 0.3, -1, 0)
	noise := newSpectral(len(data.Z), func(i, j int) float64 {
		if i == j {
			return data.Sys[i][j] + data.Dmb[i]*data.Dmb[i]
		}
		return data.Sys[i][j]
	})
	const lightSpeed, hubble = 299792.458, 70 // km/s, and km/s/Mpc
	predict := func(x, moduli []float64) {
		slowness := func(z float64) float64 {
			dark := math.Exp(3 * ((x[2]+x[3])*math.Log(1+z) - x[3]*z/(1+z)))
			return 1 / math.Sqrt((1+z)*(1+z)*(1+z)*(x[1]+(1-x[1])*dark))
		}
		from := 0.0
		before := 1.0
		distance := 0.0
		for i, z := range data.Z {
			here := slowness(z)
			distance += (z - from) / 6 * (before + 4*slowness((from+z)/2) + here)
			moduli[i] = 25 + 5*math.Log10((1+z)*lightSpeed/hubble*distance)
			from = z
			before = here
		}
	}
	t.LogLik = t.split(len(data.Z), []int{0}, predict, func(x, moduli []float64) float64 {
		resid := make([]float64, len(moduli))
		for i, modulus := range moduli {
			resid[i] = data.Mb[i] - x[0] - modulus
		}
		return noise.logProb(resid, 0)
	})
	return t.WithPriors(uniform(-20, -18), uniform(0, 1), uniform(-3, 1), uniform(-20, 5))
}

func (db *database) hymod() *Target {
	var data struct{ Rain, Pet, Flow []float64 }
	t := field(db, "hymod", &data, 250, 1, 0.5, 0.05, 0.5, 10)
	const area, secondsADay = 1.783e6, 86400 // They turn mm a day into litres a second.
	predict := func(x, flows []float64) {
		cmax := x[0]
		b := x[1] + 1
		alpha := x[2]
		slowRate := x[3]
		quickRate := x[4]
		full := cmax / b
		spinUp := len(data.Rain) - len(data.Flow)
		var soil, slow float64
		var quick [3]float64
		for day, rain := range data.Rain {
			runoff := 0.0
			if rain > 0 {
				wet := 1 - math.Exp(b*math.Log(max(0, math.Exp(math.Log(1-soil)/b)-rain/cmax)))
				runoff = max(0, rain-full*(wet-soil))
				soil = wet
			}
			soil *= max(0, 1-data.Pet[day]/full)
			flow := alpha * runoff
			for i := range quick {
				flow, quick[i] = quickRate*(quick[i]+flow), (1-quickRate)*(quick[i]+flow)
			}
			slow += (1 - alpha) * runoff
			flow = flow + slowRate*slow
			slow = (1 - slowRate) * slow
			if day >= spinUp {
				flows[day-spinUp] = flow * area / secondsADay
			}
		}
	}
	t.LogLik = t.split(len(data.Flow), []int{5}, predict, func(x, flows []float64) float64 {
		squares := 0.0
		for day, flow := range data.Flow {
			squares += (flow - flows[day]) * (flow - flows[day])
		}
		return -squares/(2*x[5]*x[5]) - float64(len(flows))*(math.Log(x[5])+logRoot2Pi)
	})
	return t.WithPriors(uniform(1, 500), uniform(0.1, 2), uniform(0.1, 0.99), uniform(0.001, 0.1), uniform(0.1, 0.99), reciprocal(0, 0.1, 100))
}

func (db *database) radon() *Target {
	const counties = 85
	var data struct {
		County  []int     `json:"county_idx"`
		Uranium []float64 `json:"log_uppm"`
		Floor   []float64 `json:"floor_measure"`
		Radon   []float64 `json:"log_radon"`
	}
	t := field(db, "radon", &data, append(repeat(1, counties), 0, 0, 1, 1, 1)...)
	t.Bounds = append(make([]transform.Bound, counties+3), positive, positive)
	t.LogProb = func(x []float64) (lp float64) {
		beta := x[counties:]
		mu := x[counties+2]
		spread := x[counties+3]
		sigma := x[counties+4]
		for i, y := range data.Radon {
			r := y - x[data.County[i]-1] - beta[0]*data.Uranium[i] - beta[1]*data.Floor[i]
			lp -= r * r
		}
		lp = lp/(2*sigma*sigma) - float64(len(data.Radon))*(math.Log(sigma)+logRoot2Pi)
		for _, alpha := range x[:counties] {
			lp += gauss(alpha, mu, spread)
		}
		lp += gauss(beta[0], 0, 10) + gauss(beta[1], 0, 10) + gauss(mu, 0, 10) + gauss(spread, 0, 1) + gauss(sigma, 0, 1)
		return lp - counties*math.Log(spread) - (counties+5)*logRoot2Pi - 3*math.Ln10 + 2*math.Ln2
	}
	return t
}
