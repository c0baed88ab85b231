// Package nursplot draws the results of nurs: corner, trace and rank plots, and
// a fitted curve over its data. An angle is drawn about its mass.
//
// Each function writes one file, in the format that the path's extension names:
// .png, .svg or .pdf. Figures are sized for print, and their size in bytes does
// not grow with the number of draws.
package nursplot

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/nurs/nurs"
)

// maxQuantities is the most that one figure can show legibly.
const maxQuantities = 30

// quantity is the draws of one parameter or derived quantity.
type quantity struct {
	name   string
	chains [][]float64
	sorted []float64 // an even sample of the finite draws
}

func (q *quantity) quantile(p float64) float64 { return q.sorted[int(p*float64(len(q.sorted)-1))] }

func hasDraws(res *nurs.Result) error {
	if res == nil || !slices.ContainsFunc(res.Chains, func(m *mat.Dense) bool { return !m.IsEmpty() }) {
		return errors.New("nursplot: the result holds no draws")
	}
	return nil
}

// quantities returns the named columns of res, or all that vary. If those are too
// many, as with a simulator's curve, it leaves out all but the parameters.
func quantities(res *nurs.Result, names []string) ([]*quantity, error) {
	if err := hasDraws(res); err != nil {
		return nil, err
	}
	all, chosen := slices.Concat(res.Names, res.DerivedNames), len(names) > 0
	if !chosen {
		if names = all; len(all) > maxQuantities {
			names = res.Names
		}
	}
	var qs []*quantity
	unwrapped := res.Unwrapped()
	for _, name := range names {
		j, from := slices.Index(all, name), unwrapped
		if j < 0 {
			return nil, fmt.Errorf("nursplot: the result has nothing named %q", name)
		}
		if j >= len(res.Names) {
			j, from = j-len(res.Names), res.Derived
		}
		if q := newQuantity(name, from, j); len(q.sorted) > 0 && (chosen || q.quantile(0) < q.quantile(1)) {
			qs = append(qs, q)
		} else if chosen {
			return nil, fmt.Errorf("nursplot: %q has no finite draws", name)
		}
		if len(qs) > maxQuantities {
			return nil, fmt.Errorf("nursplot: one figure shows at most %d quantities; name the ones to draw", maxQuantities)
		}
	}
	if len(qs) == 0 {
		return nil, errors.New("nursplot: nothing in the result varies")
	}
	return qs, nil
}

// oneLine quotes a name that would break a line of text.
func oneLine(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

func plottable(v float64) bool { return math.Abs(v) < math.MaxFloat64/4 }

func newQuantity(name string, chains []*mat.Dense, j int) *quantity {
	q := &quantity{name: oneLine(name), chains: make([][]float64, len(chains))}
	total := 0
	for c, m := range chains {
		if !m.IsEmpty() {
			q.chains[c] = mat.Col(nil, j, m)
		}
		total += len(q.chains[c])
	}
	for _, chain := range q.chains {
		for i := 0; i < len(chain); i += 1 + total/100_000 {
			if plottable(chain[i]) {
				q.sorted = append(q.sorted, chain[i])
			}
		}
	}
	slices.Sort(q.sorted)
	return q
}

// save draws a figure of the given size and writes it to path.
func save(path string, width, height vg.Length, paint func(draw.Canvas)) error {
	var canvas vg.CanvasWriterTo
	switch ext := strings.ToLower(filepath.Ext(path)); ext {
	case ".png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(200))}
	case ".svg":
		canvas = vgsvg.New(width, height)
	case ".pdf":
		canvas = pdfCanvas{vgpdf.New(width, height)}
	default:
		return fmt.Errorf("nursplot: the extension %q is not .png, .svg or .pdf", ext)
	}
	c := draw.New(canvas)
	fill(c, white, c.Rectangle.Path())
	paint(c)

	f, err := os.Create(path)
	if err == nil {
		_, err = canvas.WriteTo(f)
		err = errors.Join(err, f.Close())
	}
	if err != nil {
		return fmt.Errorf("nursplot: %w", err)
	}
	return nil
}
