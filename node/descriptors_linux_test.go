package node

import (
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/rala-project/rala/internal/descriptors"
)

// It runs in a process of its own, since it takes every descriptor, as a program that embeds a node might.
func TestWithNoDescriptorLeftANodeStillUpdatesItsKeyAndFlushes(t *testing.T) {
	const child = "RALA_TEST_WITHOUT_DESCRIPTORS"
	if os.Getenv(child) == "" {
		command := exec.Command(must(os.Executable()), "-test.run", "^"+t.Name()+"$")
		command.Env = append(os.Environ(), child+"=yes")
		if output, err := command.CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, output)
		}
		return
	}
	must(0, syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 256, Max: 256}))
	n := must(Start(found(t, 1)[0], Options{}))
	if n.key.Used() {
		t.Fatal("the key was written too early for this test")
	}
	for {
		file, err := os.Open(os.DevNull)
		if descriptors.RanOut(err) {
			break
		}
		defer must(file, err).Close()
	}
	if err := addElement(t.Context(), n, "e"); err != nil { // the first signature rewrites the key
		t.Error(err)
	}
	if err := n.Close(); err != nil {
		t.Error(err)
	}
}
