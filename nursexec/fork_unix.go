//go:build unix

package nursexec

import "syscall"

// withoutForks calls write while no process can start. One that did would hold the
// open file for a moment, and running that file would fail with "text file busy".
func withoutForks(write func() error) error {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	return write()
}
