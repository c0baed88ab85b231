//go:build !purego

package vec

import "golang.org/x/sys/cpu"

// Each fast path does as many whole vectors as it can, and says how far it got.

// width is the number of floats in an AVX2 vector.
const width = 4

func supported() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }

func rangeFast(x []float64) (lo, hi float64, done int) {
	done = len(x) &^ (2*width - 1) // It takes two vectors at a time.
	if done == 0 || !supported() {
		return x[0], x[0], 1
	}
	lo, hi = rangeAVX(&x[0], done)
	return lo, hi, done
}

func expFast(dst, x []float64, shift float64) (done int) {
	done = len(x) &^ (width - 1)
	if done == 0 || !supported() {
		return 0
	}
	expAVX(&dst[0], &x[0], done, shift)
	return done
}

func pairSumsFast(dst, x []float64) (done int) {
	done = len(x) / 2 &^ (width - 1)
	if done == 0 || !supported() {
		return 0
	}
	pairSumsAVX(&dst[0], &x[0], done)
	return done
}

func pointsFast(dst, x, dir, t []float64) (done bool) {
	if len(x) < width || len(t) == 0 || !supported() {
		return false
	}
	pointsAVX(&dst[0], &x[0], &dir[0], len(x), &t[0], len(t))
	return true
}

func studentFast(s *Students, x []float64) (done bool) {
	done = supported()
	if done {
		studentAVX(&s.out[0], &s.packed[0], &x[0], &s.periods[0], &s.offsets[0], len(s.out)/lanes, len(x), s.power)
	}
	return done
}

func fourDotsFast(dst *[dotsTogether]float64, x []float64, cols *[dotsTogether][]float64) (done int) {
	done = len(x) &^ (2*width - 1) // It takes two vectors at a time.
	if done == 0 || !supported() {
		return 0
	}
	a, b, c, d := cols[0], cols[1], cols[2], cols[dotsTogether-1]
	fourDotsAVX(&dst[0], &x[0], &a[0], &b[0], &c[0], &d[0], done)
	return done
}

//go:noescape
func fourDotsAVX(dst, x, a, b, c, d *float64, n int)

//go:noescape
func rangeAVX(x *float64, n int) (lo, hi float64)

//go:noescape
func expAVX(dst, x *float64, n int, shift float64)

//go:noescape
func pairSumsAVX(dst, x *float64, n int)

//go:noescape
func pointsAVX(dst, x, dir *float64, d int, t *float64, n int)

//go:noescape
func studentAVX(dst, packed, x, periods, scratch *float64, groups, d, power int)
