// Package compat runs release 1's programs, built from git history, beside the present ones.
//
// It guards two promises: what was written against release 1 keeps working, and what release 1 stored opens whole.
// It uses only the command line and HTTP, and none of the project's types, which would change along with a break.
package compat

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rala-project/rala/internal/promise/release"
)

// binary is the path of a program.
type binary string

func (b binary) String() string { return filepath.Base(string(b)) }

// The programs under test, which exist once begin has returned.
var (
	oldRala, newRala binary
	oldDial          binary // testdata/dial, linked with release 1's library
)

var builds struct {
	once sync.Once
	err  error
}

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "rala-compat-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(dir)
	oldRala, newRala, oldDial = binary(filepath.Join(dir, "old-rala")), binary(filepath.Join(dir, "new-rala")), binary(filepath.Join(dir, "old-dial"))
	m.Run()
}

// begin builds the programs, or skips the test. Go's build cache keeps release 1's packages, so later runs only link.
func begin(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it builds two releases, and runs networks of them")
	}
	t.Parallel()
	first, present := release.First(t), release.Present(t)
	builds.once.Do(func() {
		dial := filepath.Join(present, "testnet", "compat", "testdata", "dial", "main.go")
		for _, b := range []struct {
			tree, source string
			output       binary
		}{{first, "./cmd/rala", oldRala}, {first, dial, oldDial}, {present, "./cmd/rala", newRala}} {
			// Leaving out the debugging tables halves the time to link.
			printed, err := exec.Command("go", "build", "-C", b.tree, "-buildvcs=false", "-ldflags=-w", "-o", string(b.output), b.source).CombinedOutput()
			if err != nil {
				builds.err = fmt.Errorf("cannot build %s: %w\n%s", b.output, err, printed)
				return
			}
		}
	})
	if builds.err != nil {
		t.Fatal(builds.err)
	}
}

// inBothDirections runs a test with the old release in the first part and the new in the second, and the other way round.
func inBothDirections(t *testing.T, test func(t *testing.T, first, second binary)) {
	for _, pair := range [][2]binary{{oldRala, newRala}, {newRala, oldRala}} {
		t.Run(fmt.Sprint(pair[0], " to ", pair[1]), func(t *testing.T) {
			t.Parallel()
			test(t, pair[0], pair[1])
		})
	}
}

// command leaves out the user's own settings, which could point it at a real node.
func (b binary) command(ctx context.Context, workDir string, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, string(b), args...)
	command.Dir = workDir
	command.Env = slices.DeleteFunc(command.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "RALA_") })
	return command
}

// outcome is how a command ended.
type outcome struct {
	stdout, stderr string
	status         int
}

func (b binary) try(t *testing.T, workDir string, args ...string) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := b.command(ctx, workDir, args...)
	command.Stdout, command.Stderr = &stdout, &stderr
	err := command.Run()
	if command.ProcessState == nil {
		t.Fatalf("cannot run %s: %v", b, err)
	}
	return outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// run returns what a command printed, and ends the test if it failed.
func (b binary) run(t *testing.T, workDir string, args ...string) string {
	t.Helper()
	ended := b.try(t, workDir, args...)
	if ended.status != 0 {
		t.Fatalf("%s %s: status %d\n%s", b, strings.Join(args, " "), ended.status, ended.stderr)
	}
	return strings.TrimSpace(ended.stdout)
}
