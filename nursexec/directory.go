package nursexec

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/nurs/nurs"
)

// The umask narrows these, and the evaluation's directory is private in any case.
const fileMode, directoryMode, executableBits = 0o666, 0o777, 0o111

// checkFiles checks the names of all that goes into an evaluation's directory or comes out of it.
func (e *Executable) checkFiles() error {
	for _, name := range slices.Sorted(maps.Keys(e.Inputs)) {
		if !filepath.IsLocal(name) {
			return notLocal("Inputs", name)
		}
	}
	if e.Result != "" && !filepath.IsLocal(e.Result) {
		return notLocal("Result", e.Result)
	}
	copied := map[string]bool{}
	for _, path := range e.Files {
		if _, err := os.Stat(path); err != nil {
			return &nurs.FieldError{Field: "Files", Reason: err.Error()}
		}
		name := filepath.Base(path)
		if !filepath.IsLocal(name) || name == "." {
			return &nurs.FieldError{Field: "Files", Reason: quote(path) + " has no name to copy it under"}
		}
		if copied[name] {
			return &nurs.FieldError{Field: "Files", Reason: "two have the name " + quote(name)}
		}
		copied[name] = true
	}
	if copied[filepath.Clean(e.Result)] {
		return &nurs.FieldError{Field: "Result", Reason: "it is among Files, so an old result could pass for a new one"}
	}
	return nil
}

func notLocal(field, name string) error {
	return &nurs.FieldError{Field: field, Reason: quote(name) + " is not a path inside the evaluation's directory"}
}

// populate fills dir with copies of files, less any old result among them, and then writes inputs, by name.
func populate(dir string, files []string, result string, inputs map[string]string) error {
	if err := copyFiles(dir, files); err != nil {
		return err
	}
	if result != "" {
		if err := removeOld(filepath.Join(dir, result)); err != nil {
			return err
		}
	}
	for name, text := range inputs {
		if err := writeInput(filepath.Join(dir, name), text); err != nil {
			return err
		}
	}
	return nil
}

// removeOld removes the file that path leads to, if there is one. A link to it stays, since the
// program may write to either name.
func removeOld(path string) error {
	file, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	return os.Remove(file)
}

// writeInput takes the place of a link at path, since two inputs may be links to one default.
func writeInput(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), directoryMode); err != nil {
		return err
	}
	if info, err := os.Lstat(path); err == nil && isLink(info) {
		if err := os.Remove(path); err != nil {
			return err
		}
	}
	return os.WriteFile(path, []byte(text), fileMode)
}

// mostKept is how many of the latest failures keep their directories. A run goes on after
// failures far from the mass, and must not fill the disk with them.
const mostKept = 20

// keptDirectories holds those of failed evaluations, oldest first.
type keptDirectories struct {
	mu   sync.Mutex
	dirs []string
}

// add removes the oldest but one if there are too many. A run's warning may name the first.
func (k *keptDirectories) add(dir string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.dirs = append(k.dirs, dir)
	if len(k.dirs) > 1+mostKept {
		os.RemoveAll(k.dirs[1]) // If it cannot be removed it is only kept.
		k.dirs = slices.Delete(k.dirs, 1, 2)
	}
}

// readResult returns the text of the file that a program wrote.
func readResult(path string) (string, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return "", err
	case !info.Mode().IsRegular(): // Opening a named pipe would hang.
		return "", fmt.Errorf("the Result %s is not a regular file", path)
	case info.Size() > maxReplyBytes:
		return "", errTooLong
	}
	text, err := os.ReadFile(path)
	return string(text), err
}
