// Package nursplot draws the results of nurs: corner, trace and rank plots, and
// a fitted curve over its data.
//
// [Corner], [Trace] and [Rank] need only a result. The methods of a [Figure] draw
// the same plots with true values, ranges, labels or a second run.
//
// Each call writes one file, in the format that the path's extension names:
// .png, .svg or .pdf. Figures are sized for print and carry a legend, and their size
// in bytes does not grow with the number of draws.
//
// A quantity whose draws are all whole numbers is drawn as an integer. An angle is
// drawn as in [nurs.Result.Unwrapped]. Draws that are not finite are left out.
package nursplot

import "github.com/nurs/nurs"

// Corner draws the named quantities as [Figure.Corner] does. With no names it
// draws all that vary.
func Corner(res *nurs.Result, path string, names ...string) error {
	return Figure{Names: names}.Corner(res, path)
}

// Trace draws the named quantities as [Figure.Trace] does. With no names it
// draws all that vary.
func Trace(res *nurs.Result, path string, names ...string) error {
	return Figure{Names: names}.Trace(res, path)
}

// Rank draws the named quantities as [Figure.Rank] does. With no names it
// draws all that vary.
func Rank(res *nurs.Result, path string, names ...string) error {
	return Figure{Names: names}.Rank(res, path)
}
