//go:build !unix

package nursexec

// withoutForks only calls write, since a new process does not inherit open files here.
func withoutForks(write func() error) error { return write() }
