package nursplot

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// format is a kind of file, by its extension.
type format string

const (
	pngFormat format = ".png"
	svgFormat format = ".svg"
	pdfFormat format = ".pdf"
)

// A PNG has printDPI dots to the inch, which journals ask for, unless a side would
// then have more than mostPixels, which bounds the memory that it takes.
const printDPI, mostPixels = 300, 4000

func formatOf(path string) (format, error) {
	f := format(strings.ToLower(filepath.Ext(path)))
	if f != pngFormat && f != svgFormat && f != pdfFormat {
		return "", fmt.Errorf("nursplot: the extension %q is not .png, .svg or .pdf", f)
	}
	return f, nil
}

func (f format) canvas(size vg.Point) vg.CanvasWriterTo {
	switch f {
	case svgFormat:
		return vgsvg.New(size.X, size.Y)
	case pdfFormat:
		return pdfCanvas{vgpdf.New(size.X, size.Y)}
	}
	dpi := min(printDPI, int(mostPixels*vg.Inch/max(size.X, size.Y)))
	return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(size.X, size.Y), vgimg.UseDPI(dpi))}
}

// save draws a figure of the given size over its legend, and writes it to path.
// paint has the origin at the lower left corner of the figure.
func (f format) save(path string, size vg.Point, l legend, paint func(draw.Canvas)) error {
	rows := l.layout(size.X)
	canvas := f.canvas(vg.Point{X: size.X, Y: size.Y + rows.height})
	c := draw.New(canvas)
	style{fill: white}.paint(c, c.Rectangle.Path())
	c.Push()
	c.Translate(vg.Point{Y: rows.height})
	rows.draw(c)
	paint(c)
	c.Pop()

	file, err := os.Create(path)
	if err == nil {
		_, err = canvas.WriteTo(file)
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		return fmt.Errorf("nursplot: %w", err)
	}
	return nil
}
