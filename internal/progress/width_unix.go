//go:build unix

package progress

import "golang.org/x/sys/unix"

// columnsOf returns the width of a terminal, or 0 if it is not known.
func columnsOf(fd uintptr) int {
	size, err := unix.IoctlGetWinsize(int(fd), unix.TIOCGWINSZ)
	if err != nil {
		return 0
	}
	return int(size.Col)
}
