package progress

import "golang.org/x/sys/windows"

// columnsOf returns the width of a terminal, or 0 if it is not known.
func columnsOf(fd uintptr) int {
	var info windows.ConsoleScreenBufferInfo
	err := windows.GetConsoleScreenBufferInfo(windows.Handle(fd), &info)
	if err != nil {
		return 0
	}
	return int(info.Window.Right-info.Window.Left) + 1
}
