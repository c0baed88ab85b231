package nursexec

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// family is a program and the processes that it started. It is a session, and not only
// a process group, because mpirun and timeout put their children in new groups.
type family struct {
	session int
	// descendants are those seen before a stop, which may have left the session.
	descendants []*os.Process
}

// familyAttributes also has the program told if this process dies without a Close.
func familyAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGTERM}
}

func startFamily(cmd *exec.Cmd) (*family, error) {
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return &family{session: cmd.Process.Pid}, nil
}

// noteDescendants must come before the program ends, since its children then get a new parent.
func (f *family) noteDescendants() {
	pending := childrenOf(f.session)
	for len(pending) > 0 {
		pid := pending[0]
		pending = append(pending[1:], childrenOf(pid)...)
		if descendant, err := os.FindProcess(pid); err == nil {
			f.descendants = append(f.descendants, descendant)
		}
	}
}

func childrenOf(pid int) []int {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))
	var children []int
	for _, list := range lists {
		text, _ := os.ReadFile(list) // A thread that has just ended has no children.
		children = append(children, processIDs(strings.Fields(string(text)))...)
	}
	return children
}

// processIDs returns those of names that are numbers.
func processIDs(names []string) []int {
	var ids []int
	for _, name := range names {
		if id, err := strconv.Atoi(name); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}

// members returns the family's processes that are still running.
func (f *family) members() []int {
	members := slices.DeleteFunc(allProcesses(f.session), func(pid int) bool {
		session, err := unix.Getsid(pid)
		return err != nil || session != f.session
	})
	for _, descendant := range f.descendants {
		if !slices.Contains(members, descendant.Pid) && descendant.Signal(syscall.Signal(0)) == nil {
			members = append(members, descendant.Pid)
		}
	}
	return slices.DeleteFunc(members, isZombie)
}

// allProcesses lists the system's processes, or only known if there is no /proc.
func allProcesses(known int) []int {
	proc, err := os.Open("/proc")
	if err != nil {
		return []int{known}
	}
	defer proc.Close()
	names, _ := proc.Readdirnames(0) // Part of the list is better than none.
	return processIDs(names)
}

// isZombie reports whether a process has ended, and only waits for its parent to notice.
func isZombie(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	afterName := stat[bytes.LastIndexByte(stat, ')')+1:]
	return bytes.HasPrefix(afterName, []byte(" Z"))
}

func (f *family) alive() bool { return len(f.members()) > 0 }

func (f *family) terminate() { f.signal(syscall.SIGTERM) }

func (f *family) kill() {
	// The group is signalled as a whole, so that no child is born between two signals.
	syscall.Kill(-f.session, syscall.SIGKILL)
	f.signal(syscall.SIGKILL)
}

func (f *family) signal(signal syscall.Signal) {
	for _, pid := range f.members() {
		syscall.Kill(pid, signal) // It may have just ended.
	}
}

func (f *family) release() {
	for _, descendant := range f.descendants {
		descendant.Release()
	}
}
