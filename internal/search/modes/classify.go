package modes

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// mostNormalDim is the most coordinates for which covariances are worth their time.
	mostNormalDim = 100
	// refits is how often the modes' normals are fitted again to the draws that they claim.
	refits = 5
	// mostMistakes is the share of the labelled points with which the normals may disagree. The labels
	// err too, since the way from a broad mode's low draw to a narrow peak may have no valley.
	mostMistakes = 0.2
	// leastFitted is the fewest draws that give a rough sd.
	leastFitted = 5
	// drawsPerDim is how many draws it takes for correlations to be believed in full. With fewer, a
	// normal would fit the chance of its own draws, and go on claiming those that it has wrongly.
	drawsPerDim = 50
	// leastWidth is the least sd of a normal in any direction, as a share of its coordinates' scales.
	leastWidth = 1e-3
)

// A classifier returns the mode that a draw is in.
type classifier func(draw oracle.Point) int

// classifier returns a normal discriminant, which allows for the modes' shapes and sizes, if that
// agrees with the labelled points. Curved modes may defeat it, and go by the nearest such point.
// heights holds the labelled points' log densities, as they are measured at the draws.
func (m *Map) classifier(heights []float64, draws []oracle.Point) classifier {
	nearest := m.byNearest(heights)
	if m.Count == 1 || len(m.Terrain.Scale) > mostNormalDim {
		return nearest
	}
	classify := nearest
	for range refits {
		classify = m.byNormals(classify, nearest, draws)
	}
	mistakes := 0.0
	for i, p := range m.Points {
		if classify(p) != m.Labels[i] {
			mistakes++
		}
	}
	if mistakes > mostMistakes*float64(len(m.Points)) {
		return nearest
	}
	return classify
}

// byNearest goes by the nearest labelled point. The log density counts as one more coordinate, since
// a narrow mode is nearer to many draws of a broad one than they are to each other, but is higher.
func (m *Map) byNearest(heights []float64) classifier {
	if m.Count == 1 {
		return func(oracle.Point) int { return 0 }
	}
	scale := m.spread(func(i, top int) float64 { return heights[i] - heights[top] })
	return func(draw oracle.Point) (mode int) {
		least := math.Inf(1)
		for i, p := range m.Points {
			rise := (draw.LogP - heights[i]) / scale
			if r := m.Terrain.Distance(draw.Y, p.Y) + rise*rise; r < least {
				least, mode = r, m.Labels[i]
			}
		}
		return mode
	}
}

// byNormals fits a normal to the draws that were put in each mode, and goes by the likeliest.
// A mode that is too light to have one keeps the draws that are nearest to it.
func (m *Map) byNormals(was, nearest classifier, draws []oracle.Point) classifier {
	offset := func(y []float64, mode int) []float64 {
		top := m.Points[slices.Index(m.Labels, mode)]
		z := make([]float64, len(y))
		m.Terrain.Periods.Offset(z, y, top.Y)
		for j, scale := range m.Terrain.Scale {
			z[j] /= scale
		}
		return z
	}
	members := make([][][]float64, m.Count)
	for _, p := range draws {
		mode := was(p)
		members[mode] = append(members[mode], offset(p.Y, mode))
	}
	normals := make([]*distmv.Normal, m.Count)
	for mode, points := range members {
		normals[mode] = fitNormal(points)
	}
	anyLight := slices.Contains(normals, nil)
	return func(draw oracle.Point) (likeliest int) {
		if anyLight {
			if mode := nearest(draw); normals[mode] == nil {
				return mode
			}
		}
		most := math.Inf(-1)
		for mode, normal := range normals {
			if normal == nil {
				continue
			}
			if v := normal.LogProb(offset(draw.Y, mode)) + math.Log(float64(len(members[mode]))); v > most {
				most, likeliest = v, mode
			}
		}
		return likeliest
	}
}

// fitNormal returns the normal of some points whose scales are about 1, or nil if it cannot.
func fitNormal(points [][]float64) *distmv.Normal {
	n := len(points)
	if n < leastFitted {
		return nil
	}
	mean, _ := moments(points)
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, mat.NewDense(n, len(mean), slices.Concat(points...)), nil)
	belief := min(1, float64(n)/float64(drawsPerDim*len(mean)))
	for j := range mean {
		for k := range j {
			covariance.SetSym(j, k, belief*covariance.At(j, k))
		}
		covariance.SetSym(j, j, covariance.At(j, j)+leastWidth*leastWidth)
	}
	normal, _ := distmv.NewNormal(mean, &covariance, nil)
	return normal
}

// spread returns the sd, within the modes, of each point's offset from the top of its mode.
func (m *Map) spread(offset func(i, top int) float64) float64 {
	offsets := make([][]float64, m.Count)
	for i, label := range m.Labels {
		offsets[label] = append(offsets[label], offset(i, slices.Index(m.Labels, label)))
	}
	var squares float64
	for _, inMode := range offsets {
		squares += stat.PopVariance(inMode, nil) * float64(len(inMode))
	}
	return cmp.Or(math.Sqrt(max(0, squares)/float64(len(m.Points))), 1)
}
