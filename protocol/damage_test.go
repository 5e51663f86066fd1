package protocol

import (
	"bytes"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/trie"
)

// eventfulDisk has records of every kind: some before its restart point and some after, a large entry, a proof and an eviction.
func eventfulDisk() (*Genesis, memoryDisk) {
	c := newCluster(testGenesis())
	c.restart(func(i int, o *Options) {
		o.Key, o.Span = ownKey{must(keys.NewEvolving(seeded(50 + byte(i))))}, 8
		o.Objects = new(foldedKeys)
	})
	c.write(1, make([]byte, 20_000))
	for range 3 {
		c.write(2, []byte{1})
	}
	must(c.peers[1].Publish(must(NewVerifier(c.genesis).CheckProof(trueProofs(c.genesis)["forgery"]))))
	for range 5 {
		c.write(1, []byte{2})
	}
	return c.genesis, c.disks[1]
}

// useEverything starts a peer, and has it read all its history in each way that it can.
func useEverything(g *Genesis, disk memoryDisk) error {
	p, err := NewPeer(Options{Genesis: g, Author: writer, Disk: disk, Random: seeded(1)})
	if err != nil {
		return err
	}
	p.Receive(peerKey(2), must(NewVerifier(g).Check((&Message{Survey: new(Survey)}).Encode())))
	p.Sketch()
	if _, err := p.Flush(func(e Envelope) { e.Packet() }); err != nil {
		return err
	}
	if _, _, err := p.Archive(trie.Key{}); err != nil {
		return err
	}
	draft, err := p.Attest([]Origin{{Entry: p.Status().Learnt.At(1)}})
	if err == nil {
		_, err = draft.Complete(disk)
	}
	for at := (Cursor{}); err == nil; {
		var events []Event
		events, err = ReadJournal(disk, at)
		if len(events) == 0 {
			break
		}
		at = events[len(events)-1].After
	}
	return err
}

func TestEachDamagedRecordIsNamed(t *testing.T) {
	g, sound := eventfulDisk()
	if err := errors.Join(useEverything(g, maps.Clone(sound)), ledger.Check(g, sound)); err != nil {
		t.Fatal(err)
	}
	kinds := map[byte]bool{}
	for _, key := range slices.Sorted(maps.Keys(sound)) {
		kinds[key[0]] = true
		flipped := bytes.Clone(sound[key])
		flipped[len(flipped)/2] ^= 1
		for how, record := range map[string][]byte{"missing": nil, "cut": sound[key][:len(sound[key])/2], "flipped": flipped} {
			disk := maps.Clone(sound)
			disk[key] = record
			if record == nil {
				delete(disk, key)
			}
			checked, used := ledger.Check(g, disk), useEverything(g, disk)
			for _, err := range []error{checked, used} {
				if err != nil && !strings.Contains(err.Error(), "the database is") {
					t.Errorf("record %q %x, %s: the error does not name the database: %v", key[0], key[1:], how, err)
				}
			}
			if checked == nil && (used != nil || !isSpare(key[0], how)) {
				t.Errorf("record %q %x, %s: it passes the check; its use gives %v", key[0], key[1:], how, used)
			}
		}
	}
	if got := string(slices.Sorted(maps.Keys(kinds))); got != "cefhijkloptv" {
		t.Errorf("the disk has records of the kinds %q only", got)
	}
}

// isSpare tells the damage that leaves the history whole.
func isSpare(kind byte, how string) bool {
	switch kind {
	case 'o': // the replica's guard checks the owner
		return true
	case 't': // the branches of an earlier restart point are no longer used
		return true
	case 'l': // without a restart point, all records are replayed
		return how == "missing"
	}
	return false
}

func TestAPeerDoesNotStartWithoutAKeyChainFromBeforeItsRestartPoint(t *testing.T) {
	c := newCluster(testGenesis())
	c.writeUpTo(caps.Span / 2)
	for key := range c.disks[0] {
		if key[0] == 'k' {
			disk := maps.Clone(c.disks[0])
			delete(disk, key)
			_, err := NewPeer(members()[0].options(c.genesis, disk))
			wantError(t, err, "the database is damaged: the key chain of replica")
		}
	}
}

func TestAGapInTheJournalIsNotItsEnd(t *testing.T) {
	_, disk := eventfulDisk()
	delete(disk, "j\x00\x00\x00\x00\x00\x00\x00\x01")
	_, err := ReadJournal(disk, Cursor{})
	wantError(t, err, "record 1 of the journal is missing")
}
