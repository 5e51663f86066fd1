package compat

import (
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
)

const (
	seed = 1
	// A restart point is written every 256 entries and certificates, and a page of catch-up has 256 certificates.
	longRun = 300
)

// history is the values of the keys whose puts were acknowledged.
type history map[string]string

// text is incompressible, and the same in every run.
func text(stream uint64, size int) string {
	random := rand.New(rand.NewPCG(seed, stream))
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return base64.RawURLEncoding.EncodeToString(data)[:size]
}

func (h history) put(n *node, key string, size int) {
	n.t.Helper()
	value := text(uint64(len(h)), size)
	err := n.put(n.t.Context(), key, value)
	if err != nil {
		n.t.Fatalf("%s: %v", n, err)
	}
	h[key] = value
}

// putMany writes in turn, so that each key has its own entry and certificate.
// The sizes lie on both sides of 96 bytes, beyond which an object points into the entry's body.
func (h history) putMany(n *node, prefix string, count int) {
	n.t.Helper()
	for i := range count {
		h.put(n, fmt.Sprint(prefix, "/", i), 1+i%200)
	}
}

// putLarge writes bodies that take several chunks on the disk, and one that is too large for gossip.
func (h history) putLarge(n *node, prefix string) {
	n.t.Helper()
	for _, size := range []int{8 << 10, 20_000, 300_000} {
		h.put(n, fmt.Sprint(prefix, "/", size), size)
	}
}

// expectHeldBy reads the node's own state, so that no peer can make up for a loss.
func (h history) expectHeldBy(n *node) {
	n.t.Helper()
	held := facts{}
	for line := range strings.Lines(n.run("kv list --consistency local")) {
		key, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), "\t")
		held[key] = value
	}
	expectKept(n.t, "the acknowledged puts on "+n.String(), facts(h), held)
}

func writeEveryKind(n *node) {
	n.t.Helper()
	n.mustCall(http.MethodPost, "/v1/apply?timeout="+patience.String(), `{"operations": [
		{"op": "kv.put", "key": "deleted", "value": "soon"},
		{"op": "set.add", "name": "s", "value": "kept"},
		{"op": "set.add", "name": "s", "value": "removed"},
		{"op": "set.add", "name": "binary", "value": {"base64": "AP8="}},
		{"op": "counter.add", "name": "c", "number": -2},
		{"op": "max.put", "name": "m", "number": -3},
		{"op": "lattice.propose", "name": "l", "value": "proposed"}]}`)
	n.run("kv del deleted")
	n.run("set remove s removed")
	n.run("counter add c 7 --idempotency-key once")
	n.run("agree commit-adopt a first")
}

// expectEveryKind checks what writeEveryKind wrote, in the node's own state.
func expectEveryKind(n *node) {
	n.t.Helper()
	got := n.mustCall(http.MethodPost, "/v1/snapshot", `{"consistency": "local", "reads": [
		{"read": "kv.get", "key": "deleted"},
		{"read": "set.list", "name": "s"},
		{"read": "set.list", "name": "binary"},
		{"read": "counter.get", "name": "c"},
		{"read": "max.get", "name": "m"},
		{"read": "lattice.list", "name": "l"}]}`)
	want := `{"answers": [
		{"found": false}, {"elements": ["kept"]}, {"elements": [{"base64": "AP8="}]}, {"number": 5}, {"number": -3}, {"elements": ["proposed"]}]}`
	expectKept(n.t, "the objects on "+n.String(), valuesOf(n.t, want), valuesOf(n.t, got))
}

// expectEveryKindRemembered checks the state that no read shows: the removal, and the idempotency key.
func expectEveryKindRemembered(n *node) {
	n.t.Helper()
	n.run("set add s removed")
	n.run("counter add c 7 --idempotency-key once")
	expectEveryKind(n)
}
