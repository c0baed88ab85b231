//go:build unix && !linux

package nursexec

import (
	"os/exec"
	"syscall"
)

// family is a program and the processes that it started: its process group.
type family struct{ group int }

func familyAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

func startFamily(cmd *exec.Cmd) (*family, error) {
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return &family{group: cmd.Process.Pid}, nil
}

func (f *family) alive() bool { return syscall.Kill(-f.group, 0) == nil }
func (f *family) terminate()  { syscall.Kill(-f.group, syscall.SIGTERM) }
func (f *family) kill()       { syscall.Kill(-f.group, syscall.SIGKILL) }

// The system keeps track of a group, so there is nothing to note or to release.
func (f *family) noteDescendants() {}
func (f *family) release()         {}
