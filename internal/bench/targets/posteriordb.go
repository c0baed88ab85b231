package targets

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// ErrNoData means that NURS_POSTERIORDB is not set.
var ErrNoData = errors.New("NURS_POSTERIORDB is not set")

// Real returns the six posteriors from posteriordb, and then the centred form
// of eight schools. It reads the directory that NURS_POSTERIORDB names.
func Real() (six []*Target, centred *Target, err error) {
	db := &database{dir: os.Getenv("NURS_POSTERIORDB")}
	if db.dir == "" {
		return nil, nil, ErrNoData
	}
	six = []*Target{db.schools(false), db.kidiq(), db.mesquite(), db.arK(), db.garch(), db.lotka()}
	return six, db.schools(true), db.err
}

// database reads models' data and remembers the first error.
type database struct {
	dir string
	err error
}

func read[T any](db *database, folder, file string, v *T) {
	data, err := os.ReadFile(filepath.Join(db.dir, folder, file))
	if err == nil {
		err = json.Unmarshal(data, v)
	}
	if db.err == nil && err != nil {
		db.err = fmt.Errorf("the data of %s: %w", folder, err)
	}
}

// target returns a model whose last parameter is a scale that starts at 1.
func (db *database) target(name, folder string, names ...string) *Target {
	d := len(names)
	t := db.withMoments(folder, names)
	t.Name, t.Budget, t.TruthDraws = name, shortBudget, 10_000
	t.Start, t.Bounds = make([]float64, d), make([]transform.Bound, d)
	t.Start[d-1], t.Bounds[d-1] = 1, positive
	return t
}

func indexed(name string, n int, more ...string) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprintf("%s[%d]", name, i+1))
	}
	return append(names, more...)
}

func (db *database) schools(centred bool) *Target {
	const folder = "eight_schools-eight_schools_noncentered"
	var data struct{ Y, Sigma []float64 }
	read(db, folder, "data.json", &data)
	t := db.target("schools", folder, indexed("theta", 8, "mu", "tau")...)
	t.LogProb = func(x []float64) float64 {
		mu, tau := x[8], x[9]
		lp := gauss(mu, 0, 5) + cauchy(tau, 5)
		for j, y := range data.Y {
			if centred {
				lp += gauss(x[j], mu, tau) + gauss(y, x[j], data.Sigma[j])
			} else {
				lp += gauss(x[j], 0, 1) + gauss(y, mu+tau*x[j], data.Sigma[j])
			}
		}
		if centred {
			lp -= 8 * math.Log(tau)
		}
		return lp
	}
	if centred {
		t.Name, t.Budget = "schools_centered", longBudget
		return t
	}
	t.Report = func(x []float64) []float64 {
		theta := append([]float64(nil), x...)
		for j := range 8 {
			theta[j] = x[8] + x[9]*x[j]
		}
		return theta
	}
	return t
}

// regression is the log likelihood of y ~ N(rows·β, σ), with x = (β, σ).
func regression(rows [][]float64, y, x []float64) float64 {
	sigma, squares := x[len(x)-1], 0.0
	for i, row := range rows {
		r := y[i]
		for k, v := range row {
			r -= v * x[k]
		}
		squares += r * r
	}
	return -squares/(2*sigma*sigma) - float64(len(rows))*math.Log(sigma)
}

func (db *database) kidiq() *Target {
	const folder = "kidiq-kidscore_interaction"
	var data struct {
		Score []float64 `json:"kid_score"`
		HS    []float64 `json:"mom_hs"`
		IQ    []float64 `json:"mom_iq"`
	}
	read(db, folder, "data.json", &data)
	var rows [][]float64
	for i, hs := range data.HS {
		rows = append(rows, []float64{1, hs, data.IQ[i], hs * data.IQ[i]})
	}
	t := db.target("kidiq", folder, indexed("beta", 4, "sigma")...)
	t.LogProb = func(x []float64) float64 { return regression(rows, data.Score, x) + cauchy(x[4], 2.5) }
	return t
}

func (db *database) mesquite() *Target {
	const folder = "mesquite-logmesquite"
	var data struct {
		Weight, Diam1, Diam2, Density, Group []float64
		Canopy                               []float64 `json:"canopy_height"`
		Total                                []float64 `json:"total_height"`
	}
	read(db, folder, "data.json", &data)
	var rows [][]float64
	var y []float64
	for i, weight := range data.Weight {
		row := []float64{1}
		for _, col := range [][]float64{data.Diam1, data.Diam2, data.Canopy, data.Total, data.Density} {
			row = append(row, math.Log(col[i]))
		}
		rows = append(rows, append(row, data.Group[i]))
		y = append(y, math.Log(weight))
	}
	t := db.target("mesquite", folder, indexed("beta", 7, "sigma")...)
	t.LogProb = func(x []float64) float64 { return regression(rows, y, x) }
	return t
}

func (db *database) arK() *Target {
	const folder = "arK-arK"
	var data struct{ Y []float64 }
	read(db, folder, "data.json", &data)
	var rows [][]float64
	for i, y := 5, data.Y; i < len(y); i++ {
		rows = append(rows, []float64{1, y[i-1], y[i-2], y[i-3], y[i-4], y[i-5]})
	}
	t := db.target("arK", folder, append([]string{"alpha"}, indexed("beta", 5, "sigma")...)...)
	t.LogProb = func(x []float64) float64 {
		lp := regression(rows, data.Y[5:], x) + cauchy(x[6], 2.5)
		for _, v := range x[:6] {
			lp += gauss(v, 0, 10)
		}
		return lp
	}
	return t
}

func (db *database) garch() *Target {
	const folder = "garch-garch11"
	var data struct {
		Y      []float64
		Sigma1 float64
	}
	read(db, folder, "data.json", &data)
	t := db.target("garch", folder, "mu", "alpha0", "alpha1", "beta1")
	unit := transform.Bound{Kind: transform.Between, Hi: 1}
	t.Start = []float64{0, 1, 0.3, 0.3}
	t.Bounds = []transform.Bound{{}, positive, unit, unit}
	t.LogProb = func(x []float64) (lp float64) {
		if x[2]+x[3] >= 1 {
			return math.Inf(-1)
		}
		variance := data.Sigma1 * data.Sigma1
		for _, y := range data.Y {
			square := (y - x[0]) * (y - x[0])
			lp -= (square/variance + math.Log(variance)) / 2
			variance = x[1] + x[2]*square + x[3]*variance
		}
		return lp
	}
	return t
}

func (db *database) lotka() *Target {
	const folder = "hudson_lynx_hare-lotka_volterra"
	var data struct {
		First [2]float64 `json:"y_init"`
		Y     [][2]float64
	}
	read(db, folder, "data.json", &data)
	logs := append([][2]float64{data.First}, data.Y...) // One a year.
	for i, y := range logs {
		logs[i] = [2]float64{math.Log(y[0]), math.Log(y[1])}
	}
	t := db.target("lotka", folder, indexed("theta", 4, indexed("z_init", 2, indexed("sigma", 2)...)...)...)
	t.Start = []float64{0.7, 0.04, 0.9, 0.04, 30, 4, 0.5, 0.5}
	for j := range t.Bounds {
		t.Bounds[j] = positive
	}
	predict := func(x, logPopulations []float64) {
		u, v := x[4], x[5]
		for i := range logs {
			const stepsAYear = 10
			if i > 0 {
				for range stepsAYear {
					u, v = predatorPrey(x, u, v, 1.0/stepsAYear)
				}
			}
			logPopulations[2*i], logPopulations[2*i+1] = math.Log(u), math.Log(v)
		}
	}
	t.LogProb = t.split(2*len(logs), []int{6, 7}, predict, func(x, logPopulations []float64) float64 {
		if !vec.Finite(logPopulations...) {
			return math.Inf(-1)
		}
		lp := gauss(x[0], 1, 0.5) + gauss(x[2], 1, 0.5) + gauss(x[1], 0.05, 0.05) + gauss(x[3], 0.05, 0.05)
		for k := range 2 {
			z := math.Log(x[4+k])
			sigma := math.Log(x[6+k])
			lp += gauss(z, math.Ln10, 1) - z + gauss(sigma, -1, 1) - float64(1+len(logs))*sigma
		}
		for i, y := range logs {
			lp += gauss(y[0], logPopulations[2*i], x[6]) + gauss(y[1], logPopulations[2*i+1], x[7])
		}
		return lp
	})
	return t
}

// predatorPrey takes one Runge–Kutta step of the Lotka–Volterra equations.
func predatorPrey(theta []float64, u, v, h float64) (float64, float64) {
	rate := func(u, v float64) (float64, float64) { return (theta[0] - theta[1]*v) * u, (theta[3]*u - theta[2]) * v }
	a1, b1 := rate(u, v)
	a2, b2 := rate(u+h/2*a1, v+h/2*b1)
	a3, b3 := rate(u+h/2*a2, v+h/2*b2)
	a4, b4 := rate(u+h*a3, v+h*b3)
	return u + h/6*(a1+2*a2+2*a3+a4), v + h/6*(b1+2*b2+2*b3+b4)
}
