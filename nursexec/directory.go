package nursexec

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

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

// populate copies files into dir, and then writes inputs, by name.
func populate(dir string, files []string, inputs map[string]string) error {
	for _, path := range files {
		if err := copyInto(dir, path); err != nil {
			return err
		}
	}
	for name, text := range inputs {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), directoryMode); err != nil {
			return err
		}
		if err := os.WriteFile(path, []byte(text), fileMode); err != nil {
			return err
		}
	}
	return nil
}

func copyInto(dir, path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	target := filepath.Join(dir, filepath.Base(path))
	switch {
	case info.IsDir():
		return withoutForks(func() error { return os.CopyFS(target, os.DirFS(path)) })
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", path)
	case info.Mode()&executableBits != 0:
		return withoutForks(func() error { return copyFile(target, path, fileMode|executableBits) })
	}
	return copyFile(target, path, fileMode)
}

func copyFile(target, source string, mode os.FileMode) error {
	from, err := os.Open(source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return cmp.Or(err, to.Close())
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
