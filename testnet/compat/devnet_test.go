package compat

import (
	"strings"
	"testing"
)

func TestADevnetOfVersion1ResumesAsItIsUnderEitherRelease(t *testing.T) {
	begin(t)
	inBothDirections(t, func(t *testing.T, founder, successor binary) {
		w := found(t, founder, 1, 0, 0)
		t.Cleanup(func() { w.devnet(newRala).try("devnet down") })
		for _, flag := range []string{"--format 2", "--writers listed", "--readers listed"} {
			refused := w.devnet(newRala).try("devnet up --detach " + flag)
			if refused.status != 2 || !strings.Contains(refused.stderr, "was founded with") {
				t.Errorf("with %s it ends in status %d: %s", flag, refused.status, refused.stderr)
			}
		}
		w.run(founder, "devnet up --detach")
		w.run(founder, "kv put colour green")
		w.run(founder, "member add "+w.devnet(founder).run("devnet add"))
		w.run(founder, "devnet down")
		w.run(successor, "devnet up --detach")
		w.devnet(successor).expect("kv get colour", "green")
		w.run(successor, "spare add "+w.devnet(successor).run("devnet add"))
		w.run(successor, "devnet down")
		w.run(founder, "devnet up --detach")
	})
}
