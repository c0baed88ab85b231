package nursexec

import (
	"os/exec"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// family is a program and the processes that it started: a job object.
type family struct{ job windows.Handle }

// familyAttributes keeps Ctrl-C from the program, where it would look like a crash.
func familyAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}
}

func startFamily(cmd *exec.Cmd) (*family, error) {
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	job, err := windows.CreateJobObject(nil, nil)
	f := &family{job}
	if err == nil {
		err = f.adopt(cmd.Process.Pid)
	}
	// A program that has already exited cannot be adopted, and has no need to be.
	if err != nil && cmd.Process.Kill() == nil {
		cmd.Wait()
		f.release()
		return nil, err
	}
	return f, nil
}

// adopt puts a process in the job, which is set to end if this process dies without a Close.
func (f *family) adopt(pid int) error {
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	_, err := windows.SetInformationJobObject(f.job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits)))
	if err != nil {
		return err
	}
	handle, err := windows.OpenProcess(windows.PROCESS_SET_QUOTA|windows.PROCESS_TERMINATE, false, uint32(pid))
	if err != nil {
		return err
	}
	defer windows.CloseHandle(handle)
	return windows.AssignProcessToJobObject(f.job, handle)
}

// jobAccounting is JOBOBJECT_BASIC_ACCOUNTING_INFORMATION.
type jobAccounting struct {
	UserTime, KernelTime, PeriodUserTime, PeriodKernelTime int64
	PageFaults, Total, Active, Terminated                  uint32
}

func (f *family) alive() bool {
	var counts jobAccounting
	err := windows.QueryInformationJobObject(f.job, windows.JobObjectBasicAccountingInformation,
		uintptr(unsafe.Pointer(&counts)), uint32(unsafe.Sizeof(counts)), nil)
	return err == nil && counts.Active > 0
}

// Windows has no way to ask a console program to end.
func (f *family) terminate() { f.kill() }
func (f *family) kill()      { windows.TerminateJobObject(f.job, 1) }
func (f *family) release()   { windows.CloseHandle(f.job) }

// The system keeps track of a job, so there is nothing to note.
func (f *family) noteDescendants() {}
