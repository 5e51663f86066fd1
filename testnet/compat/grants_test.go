package compat

import (
	"fmt"
	"strings"
	"testing"
)

// onLoopback keeps a node that is not a devnet's off the machine's other addresses.
const onLoopback = " --listen /ip4/127.0.0.1/tcp/0 --api-listen 127.0.0.1:0"

// foundListed makes, with release 1, a running network of one replica whose two administrators must both sign.
func foundListed(t *testing.T, workDir string) *node {
	a := newNode(t, workDir, "a")
	a.release = oldRala
	a.run("init" + onLoopback)
	one, two := a.run("admin keygen one.key"), a.run("admin keygen two.key")
	founding := fmt.Sprintf("genesis a/card.json --name listed --threshold 2 --admin %s --admin %s", one, two)
	id := a.run(founding)
	again := newRala.run(t, workDir, strings.Fields(founding+" --format 1 --output again.json")...)
	if again != id {
		t.Errorf("release 1's card founded network %s, and now founds %s", id, again)
	}
	a.run("join genesis.json --exit")
	a.start(oldRala)
	return a
}

func joinThrough(host *node, release binary, dir string) *node {
	host.t.Helper()
	n := newNode(host.t, host.workDir, dir)
	n.release = release
	n.run("init" + onLoopback)
	n.run("join --exit " + host.run("invite"))
	return n
}

func TestGrantsAndHalfSignedMotionsOfRelease1StillServe(t *testing.T) {
	begin(t)
	a := foundListed(t, t.TempDir())
	const bothKeys = " --key one.key --key two.key"
	a.run("admin grant a/card.json" + bothKeys)
	a.run("admin grant " + a.run("admin keygen program.key") + bothKeys + " --output program.json")
	written := history{}
	written.put(a, "before", 10)
	b, c := joinThrough(a, oldRala, "b"), joinThrough(a, newRala, "c")
	b.start(oldRala)
	b.run("kv get before")
	a.run("admin grant b/card.json --key one.key --output grant.json")
	a.run("member add b/card.json --key one.key --output motion.json")
	a.stop()

	// The founder is upgraded, and b is not. So the grant and the vetting of the newcomer cross releases.
	a.start(newRala, "--peer", b.address())
	written.put(a, "by/a", 10)
	b.run("kv get by/a")
	for _, refused := range []outcome{b.try("kv put by/b early"), a.try("admin submit grant.json"), a.try("admin submit motion.json")} {
		if refused.status != 2 {
			t.Errorf("what lacks a grant or a signature gave status %d, want 2\n%s", refused.status, refused.stderr)
		}
	}
	for _, file := range []string{"grant.json", "motion.json"} {
		a.run("admin sign --key two.key " + file)
		a.run("admin submit " + file)
	}
	written.put(b, "by/b", 10)
	members := b.status().Members
	if len(members) != 2 {
		t.Errorf("after release 1's motion the members are %q, want a and b", members)
	}
	oldDial.run(t, a.workDir, "-genesis", "genesis.json", "-key", "program.key", "-grant", "program.json", "-peer", a.address(), "-read", "by/b")
	a.expect("kv get dial/key", "value")

	c.start(newRala, "--peer", b.address())
	c.run("kv get by/b")
	b.run("admin grant c/card.json" + bothKeys)
	written.put(c, "by/c", 10)
	written.expectHeldBy(c)

	late := joinThrough(a, oldRala, "d")
	late.start(oldRala)
	written.expectHeldBy(late)
}
