package oneshot

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
)

func wantDamage(t *testing.T, what string, err error, record string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), "the database is damaged") || !strings.Contains(err.Error(), record) {
		t.Errorf("%s: got %v, want an error that names the damaged record %s", what, err, record)
	}
}

func TestADamagedInstanceIsRefusedByName(t *testing.T) {
	w := newWorld(1, 1, 1, 1, protocol.Majority)
	p := w.peers[0]
	must(0, p.propose("input"))
	key := string(recordKey(liveRecord, w.id))
	sound := string(p.readable[key])
	for what, stored := range map[string]string{
		"cut short":         sound[:len(sound)/2],
		"too long":          sound + "}",
		"null":              "null",
		"another name":      strings.Replace(sound, `"sim"`, `"sin"`, 1),
		"a misspelt field":  strings.Replace(sound, `"ledger"`, `"ledgez"`, 1),
		"a changed value":   strings.Replace(sound, fmt.Sprintf("%x", "input"), fmt.Sprintf("%x", "other"), 1),
		"no inputs learnt":  strings.Replace(sound, `"decision"`, `"learnt":null,"decision"`, 1),
		"nothing but names": string(must(json.Marshal(w.instance))),
	} {
		p.readable[key] = []byte(stored)
		_, err := New(p.genesis, p, p)
		wantDamage(t, what, err, "yl"+w.id.String())
	}
}

func TestADroppedInstanceWithoutItsTombstoneDoesNotStartAfresh(t *testing.T) {
	w := newWorld(1, 1, 1, 1, protocol.Majority)
	p := w.peers[0]
	must(0, p.propose("first"))
	p.machine.dropOldest()
	p.flush()
	delete(p.kept, string(recordKey(droppedRecord, w.id)))
	p.restart()
	wantDamage(t, "proposing", p.machine.Propose(w.instance, []byte("second")), "yd"+w.id.String())
	_, err := p.machine.Flush(func(protocol.PeerKey, []byte) { t.Error("it sent a message") })
	wantDamage(t, "flushing", err, "yd"+w.id.String())
}
