package nurs

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

// A run takes up to earlierDraws from an earlier fit, which is about twice the effective draws
// of a default run. They hold up to earlierValues numbers, since a checkpoint stores them.
const earlierDraws, earlierValues = 2000, 400_000

// earlierFit is what a run takes from Options.From. Its points are in the new model's order, with
// NaN for each parameter that the fit lacks. They share no memory with the fit.
type earlierFit struct {
	draws, modes [][]float64
}

// newEarlierFit matches the draws and the modes of from to a model's names. It returns nil if
// from is.
func newEarlierFit(from *Result, names []string) (*earlierFit, error) {
	if from == nil {
		return nil, nil
	}
	rows, err := from.someDraws(min(earlierDraws, 1+earlierValues/len(names)))
	if err != nil {
		return nil, &FieldError{"From", err.Error()}
	}
	columnOf := map[string]int{}
	for column, name := range from.Names {
		columnOf[name] = column
	}
	matched := func(row []float64) []float64 {
		x := slices.Repeat([]float64{math.NaN()}, len(names))
		for j, name := range names {
			if column, shared := columnOf[name]; shared {
				x[j] = row[column]
			}
		}
		return x
	}
	fit := new(earlierFit)
	for _, row := range rows {
		fit.draws = append(fit.draws, matched(row))
	}
	if !slices.ContainsFunc(fit.draws[0], isNumber) {
		return nil, &FieldError{"From", fmt.Sprintf("it shares no parameter's name with this model; its first is %s, and this model's is %s",
			words.Name(from.Names[0]), words.Name(names[0]))}
	}
	for _, mode := range from.Modes {
		if len(mode.Point) == len(from.Names) && vec.Finite(mode.Point...) {
			fit.modes = append(fit.modes, matched(mode.Point))
		}
	}
	return fit, nil
}

func isNumber(v float64) bool { return !math.IsNaN(v) }

// someDraws returns views of up to n evenly spaced draws, one chain after another.
func (r *Result) someDraws(n int) (rows [][]float64, err error) {
	d := len(r.Names)
	for c, chain := range r.Chains {
		if chain == nil || chain.IsEmpty() {
			continue
		}
		length, width := chain.Dims()
		if width != d {
			return nil, fmt.Errorf("its Chains[%d] has %d columns for %d Names", c, width, d)
		}
		for i := range length {
			rows = append(rows, chain.RawRowView(i))
		}
	}
	if rows == nil {
		rows = leadingColumns(r.sample, d)
	}
	if rows == nil {
		return nil, errors.New("it has no draws")
	}
	rows = vec.Thin(rows, n)
	for _, row := range rows {
		if !vec.Finite(row...) {
			return nil, fmt.Errorf("its draw %s is not finite", words.Point(row, r.Names))
		}
	}
	return rows, nil
}

// leadingColumns returns a view of the first d columns of each row.
func leadingColumns(tables []draws.Table, d int) (rows [][]float64) {
	for _, t := range tables {
		for i := range t.Rows() {
			rows = append(rows, t.Row(i)[:d])
		}
	}
	return rows
}

// varies reports whether the fit has more than one value of parameter j.
func (f *earlierFit) varies(j int) bool {
	first := f.draws[0][j]
	return isNumber(first) && slices.ContainsFunc(f.draws, func(x []float64) bool { return x[j] != first })
}

// shaped reports for each parameter whether the fit says how it is spread. That holds for all of
// a block or for none of it.
func (f *earlierFit) shaped(bounds []transform.Bound) []bool {
	shaped := make([]bool, len(bounds))
	for j, b := range bounds {
		shaped[j] = b.Kind != transform.Fixed && f.varies(j)
	}
	for j, b := range bounds {
		block := blockOf(shaped, j, b)
		if slices.Contains(block, false) {
			clear(block)
		}
	}
	return shaped
}

// blockOf returns the elements of all that belong to the block of parameter j, whose bound is b.
// A parameter in no block is a block by itself.
func blockOf[T any](all []T, j int, b transform.Bound) []T {
	return all[j-b.Block.Index:][:max(1, b.Block.Size)]
}

// forDriver returns those of the fit's points that are within the model's bounds. The parameters
// that it does not shape have their values in the start. It returns nil if the fit is of no use.
func (f *earlierFit) forDriver(m *model) *driver.Earlier {
	shaped := f.shaped(m.Bounds)
	if !slices.Contains(shaped, true) {
		return nil
	}
	cells := rand.New(rand.NewPCG(0, 0)) // Where an integer is in its cell need not depend on the seed.
	adopt := func(points [][]float64, adjust func([]transform.Bound, []float64)) (within [][]float64) {
		for _, old := range points {
			x := slices.Clone(old)
			for j := range x {
				if !shaped[j] {
					x[j] = m.Starts[0][j]
				}
			}
			adjust(m.Bounds, x)
			if transform.Outside(m.Bounds, x) < 0 {
				within = append(within, transform.PointAnywhereAt(m.Bounds, x, cells))
			}
		}
		return within
	}
	// A mode whose best point is cut off may still have mass within the bounds.
	return &driver.Earlier{
		Draws: adopt(f.draws, transform.Conform), Modes: adopt(f.modes, transform.MoveInside),
		Shaped: shaped, LentStart: m.LentStart,
	}
}
