package nursexec

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// tree is a file or a directory, and where its copy goes. Both paths are absolute and free of links.
type tree struct{ source, copy string }

// copyFiles copies files and directories into dir, so that no link in dir leads out of it.
// A link to something that is copied leads to its copy. Any other is replaced by a copy of
// what it leads to, or left out if it leads nowhere.
func copyFiles(dir string, files []string) error {
	dir, err := realPath(dir)
	if err != nil {
		return err
	}
	trees := make([]tree, len(files))
	for i, path := range files {
		source, err := realPath(path)
		if err != nil {
			return err
		}
		trees[i] = tree{source, filepath.Join(dir, filepath.Base(path))}
	}
	for _, t := range trees {
		if err := t.copyAmong(trees); err != nil {
			return err
		}
	}
	return nil
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func isLink(info fs.FileInfo) bool { return info.Mode()&fs.ModeSymlink != 0 }

// copyOf returns where path is copied to, if it lies in t.
func (t tree) copyOf(path string) (string, bool) {
	within, err := filepath.Rel(t.source, path)
	return filepath.Join(t.copy, within), err == nil && filepath.IsLocal(within)
}

// copyAmong copies t. Its links may lead into any of the trees.
func (t tree) copyAmong(trees []tree) error {
	info, err := os.Lstat(t.source)
	switch {
	case err != nil:
		return err
	case isLink(info):
		return t.copyLink(trees)
	case info.IsDir():
		return t.copyDirectory(trees)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", t.source)
	case info.Mode()&executableBits != 0:
		return withoutForks(func() error { return t.copyFile(fileMode|executableBits, info.ModTime()) })
	}
	return t.copyFile(fileMode, info.ModTime())
}

func (t tree) copyDirectory(trees []tree) error {
	if _, endless := t.copyOf(t.copy); endless {
		return fmt.Errorf("%s is among the Files or their links, but it holds TempDir", t.source)
	}
	entries, err := os.ReadDir(t.source)
	if err != nil {
		return err
	}
	if err := os.Mkdir(t.copy, directoryMode); err != nil {
		return err
	}
	for _, entry := range entries {
		part := tree{filepath.Join(t.source, entry.Name()), filepath.Join(t.copy, entry.Name())}
		if err := part.copyAmong(trees); err != nil {
			return err
		}
	}
	return nil
}

func (t tree) copyLink(trees []tree) error {
	target, err := filepath.EvalSymlinks(t.source)
	dangles := errors.Is(err, fs.ErrNotExist)
	if dangles { // It may lead to a file that the program has yet to write.
		target, err = linkTarget(t.source)
	}
	if err != nil {
		return fmt.Errorf("the link %s: %w", t.source, err)
	}
	for _, other := range trees {
		if copied, found := other.copyOf(target); found {
			return t.linkTo(copied)
		}
	}
	if dangles {
		return nil
	}
	outside := tree{target, t.copy}
	return outside.copyAmong(append(slices.Clip(trees), outside))
}

// linkTarget returns the absolute path that a link names.
func linkTarget(link string) (string, error) {
	target, err := os.Readlink(link)
	if !filepath.IsAbs(target) {
		target = filepath.Join(filepath.Dir(link), target)
	}
	return target, err
}

// linkTo makes t's copy a relative link, which holds on a node that mounts the directory elsewhere.
func (t tree) linkTo(target string) error {
	relative, err := filepath.Rel(filepath.Dir(t.copy), target)
	if err != nil {
		return err
	}
	return os.Symlink(relative, t.copy)
}

// copyFile keeps the file's time. If an old output seemed as new as the inputs, make would not build it again.
func (t tree) copyFile(mode os.FileMode, modified time.Time) error {
	from, err := os.Open(t.source)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := os.OpenFile(t.copy, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = io.Copy(to, from)
	return cmp.Or(err, to.Close(), os.Chtimes(t.copy, time.Time{}, modified))
}
