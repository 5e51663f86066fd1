// Package release gives tests the two source trees that they compare: release 1, from git history, and the present one.
package release

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

const firstCommit = "a265c4509e16da709a4f4ba85af21e41e70d86cf"

// Present returns the root of the module under test.
func Present(t testing.TB) string {
	t.Helper()
	goMod, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		t.Fatalf("cannot find the module: %v", err)
	}
	root := filepath.Dir(strings.TrimSpace(string(goMod)))
	// go test does not see what a child process reads, and would reuse a cached pass after a change.
	// Listing the directories makes every file an input of the test.
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// First returns a directory that holds release 1's source, which callers must not change.
// Without git or the history it skips the test, except in CI, where a guard that skips would guard nothing.
func First(t testing.TB) string {
	t.Helper()
	root := Present(t)
	var complaint bytes.Buffer
	git := exec.Command("git", "-C", root, "archive", firstCommit)
	git.Stderr = &complaint
	archive, err := git.Output()
	if err != nil {
		const missing = "cannot take release 1 (commit %s) from git history: %v\n%s" +
			"hint: this test needs git and a clone with its history. In a shallow one, run `git fetch --unshallow`."
		if os.Getenv("CI") == "true" {
			t.Fatalf(missing, firstCommit, err, &complaint)
		}
		t.Skipf(missing, firstCommit, err, &complaint)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	// The path is the same in every run, since Go's build cache keys on it.
	tree := filepath.Join(cache, "rala", "release-"+firstCommit)
	err = unpackOnce(archive, tree)
	if err != nil {
		t.Fatalf("cannot unpack release 1 into %s: %v", tree, err)
	}
	return tree
}

// unpackOnce makes the tree appear whole or not at all, since several packages' tests may ask for it at once.
func unpackOnce(archive []byte, tree string) error {
	if exists(tree) {
		return nil
	}
	err := os.MkdirAll(filepath.Dir(tree), 0o755)
	if err != nil {
		return err
	}
	partial, err := os.MkdirTemp(filepath.Dir(tree), "partial-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(partial)
	err = unpack(tar.NewReader(bytes.NewReader(archive)), partial)
	if err != nil {
		return err
	}
	err = os.Rename(partial, tree)
	if exists(tree) {
		return nil
	}
	return err
}

func unpack(archive *tar.Reader, dir string) error {
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		content, err := io.ReadAll(archive)
		if err != nil {
			return fmt.Errorf("%s: %w", header.Name, err)
		}
		path := filepath.Join(dir, header.Name)
		err = errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, content, 0o644))
		if err != nil {
			return err
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
