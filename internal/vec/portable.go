//go:build !amd64 || purego

package vec

// Without vector instructions the fast paths do none of the work.

func rangeFast(x []float64) (lo, hi float64, done int) { return x[0], x[0], 1 }
func expFast(_, _ []float64, _ float64) (done int)     { return 0 }
func pairSumsFast(_, _ []float64) (done int)           { return 0 }
func pointsFast(_, _, _, _ []float64) (done bool)      { return false }

func studentFast(*Students, []float64) (done bool) { return false }

func fourDotsFast(*[dotsTogether]float64, []float64, *[dotsTogether][]float64) (done int) { return 0 }
