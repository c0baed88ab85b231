package transform

import "math"

// Spacing returns the distance between floating-point numbers at x.
func Spacing(x float64) float64 {
	x = math.Abs(x)
	return math.Nextafter(x, math.Inf(1)) - x
}

// Step returns about the distance between the values that parameter j can take near x. Measuring
// from a distant end makes that more than their Spacing.
func (m *Map) Step(j int, x float64) float64 {
	if kind := m.walls[j].Block.Kind; kind == Cube || kind == Simplex {
		return Spacing(x)
	}
	b := m.bounds[j]
	y := b.FromUser(x)
	_, logJac := b.ToUser(y)
	if b.Kind == Above || b.Kind == Below {
		y = max(1, math.Abs(y)) // Its exponential is rounded too.
	}
	return max(Spacing(x), math.Exp(logJac)*Spacing(y))
}

// LatentStep is Step for the latent column of a prior transform's parameter, near y.
func (m *Map) LatentStep(j int, y float64) float64 {
	u, logJac := m.bounds[j].ToUser(y)
	return max(Spacing(y), Spacing(u)/math.Exp(logJac))
}
