//go:build !unix && !windows

package nursexec

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"syscall"
)

// family is never made here, since a program's children could not be ended. This
// file lets a module that imports the package build for WebAssembly.
type family struct{}

func familyAttributes() *syscall.SysProcAttr { return nil }

func startFamily(*exec.Cmd) (*family, error) {
	return nil, fmt.Errorf("%w on %s", errors.ErrUnsupported, runtime.GOOS)
}

func (f *family) alive() bool      { return false }
func (f *family) terminate()       {}
func (f *family) kill()            {}
func (f *family) noteDescendants() {}
func (f *family) release()         {}
