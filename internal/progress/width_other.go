//go:build !unix && !windows

package progress

// columnsOf returns 0, since the width of a terminal is not known here.
func columnsOf(uintptr) int { return 0 }
