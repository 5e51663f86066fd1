package compat

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
)

// awaitDoctor waits until the node's doctor says something.
func (n *node) awaitDoctor(words string) {
	n.t.Helper()
	await(n.t, func() error {
		if said := n.try("doctor").stdout; !strings.Contains(said, words) {
			return fmt.Errorf("the doctor of %s does not say %q:\n%s", n, words, said)
		}
		return nil
	})
}

func TestAMemberOfRelease1ThatStopsSigningIsNamed(t *testing.T) {
	begin(t)
	w := found(t, oldRala, 3, 0, 0)
	w.start(newRala, "r1")
	w.start(oldRala, "r2", "r3")
	r1, r3 := w.nodes["r1"], w.nodes["r3"]
	r1.awaitDoctor("3 of 3 members in reach, 2 needed")

	w.stop("r3")
	if err := os.RemoveAll(r3.path("db")); err != nil {
		t.Fatal(err)
	}
	w.start(oldRala, "r3")
	r1.awaitDoctor("database is gone")
	r1.mustCall(http.MethodGet, "/readyz", "")
	w.stop("r2")
	r1.awaitDoctor("no quorum: 2 of 3 members in reach, 1 signing")
	if _, err := r1.call(t.Context(), http.MethodGet, "/readyz", ""); err == nil {
		t.Error("it is ready with one signer")
	}
}

// Release 1 cannot be stopped, so the new one stops, though it started first.
func TestANewCopyGivesWayToOneOfRelease1(t *testing.T) {
	begin(t)
	w := found(t, oldRala, 2, 0, 0)
	twin := newNode(t, w.workDir, "copy")
	if err := os.CopyFS(twin.path(""), os.DirFS(w.nodes["r2"].path(""))); err != nil {
		t.Fatal(err)
	}
	w.start(newRala, "r1", "r2")
	w.nodes["r1"].awaitDoctor("2 of 2 members in reach, 2 needed")
	twin.start(oldRala, "--listen", "/ip4/127.0.0.1/tcp/0", "--api-listen", "127.0.0.1:0")
	w.nodes["r2"].awaitDoctor("another copy of this replica")
	w.nodes["r1"].awaitDoctor("Two copies of the replica")
	if accused := w.nodes["r1"].status().Accused; len(accused) > 0 {
		t.Errorf("%v is accused", accused)
	}
}
