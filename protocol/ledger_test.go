package protocol

import (
	"bytes"
	"slices"
	"testing"
)

// countedDisk counts the records that are read.
type countedDisk struct {
	memoryDisk
	reads uint64
}

func (d *countedDisk) Get(key []byte) ([]byte, error) { d.reads++; return d.memoryDisk.Get(key) }

func (d *countedDisk) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	return d.memoryDisk.Scan(prefix, from, func(key, value []byte) error { d.reads++; return visit(key, value) })
}

func TestARestartReadsNoMoreForALongerHistory(t *testing.T) {
	c := newCluster(testGenesis())
	for _, size := range []uint64{300, 1500} {
		c.writeUpTo(size)
		disk := &countedDisk{memoryDisk: c.disks[1]}
		restarted, running := must(NewPeer(members()[1].options(c.genesis, disk))).Status(), c.peers[1].Status()
		if restarted.Learnt.Root() != running.Learnt.Root() || restarted.Joined.Root() != running.Joined.Root() || restarted.Decisions != size {
			t.Fatalf("at size %d it restarts with %d decisions, or other values", size, restarted.Decisions)
		}
		if disk.reads > 3*caps.Span {
			t.Errorf("at size %d a restart reads %d records", size, disk.reads)
		}
	}
}

func TestFewCertificatesStayInMemory(t *testing.T) {
	c := newCluster(testGenesis())
	c.writeUpTo(4 * caps.Span)
	l, inMemory := c.ledger(1), uint64(0)
	for position := range l.Positions().All() {
		l.Value(position.ID())
	}
	// Newest first, since looking at an old one renews it.
	for _, position := range slices.Backward(l.Positions().Keys()) {
		if l.InMemory(position.ID()) != nil {
			inMemory++
		}
	}
	if inMemory == 0 || inMemory > 2*caps.Span {
		t.Errorf("%d certificates are in memory", inMemory)
	}
}

func TestALostCertificateStopsThePeerAndItSendsNothing(t *testing.T) {
	c := newCluster(testGenesis())
	c.writeUpTo(600)
	delete(c.disks[1], "c\x00\x00\x00\x00\x00\x00\x00\x03")
	p := c.peers[1]
	p.Receive(peerKey(0), must(NewVerifier(c.genesis).Check((&Message{Survey: new(Survey)}).Encode())))
	_, err := p.Flush(func(Envelope) { t.Error("it sent a page with a gap") })
	wantError(t, err, "the database is damaged")
}

func TestEachOperationIsFoundByItsExtent(t *testing.T) {
	c := newCluster(testGenesis())
	const chunkBytes = 8 << 10 // in which bodies are stored
	var operations [][]byte
	for i, size := range []int{0, 1, chunkBytes - 13, 0, chunkBytes - 8, 3*chunkBytes + 1, 100, chunkBytes - 113} {
		operations = append(operations, bytes.Repeat([]byte{byte(i), 0xff, 7}, size)[:size])
	}
	var found [][]byte
	c.foldWith(1, foldFunc(func(state State, origin Origin) {
		found = append(found, must(ReadOperation(c.disks[0], origin.Entry, state.Extent())))
	}))
	c.write(0, operations...)
	key := c.peers[1].Status().Joined.At(0)
	stored, err := c.ledger(1).Entry(key).Operations()
	if err != nil || !slices.EqualFunc(found, operations, bytes.Equal) || !slices.EqualFunc(stored, operations, bytes.Equal) {
		t.Errorf("the operations come back changed: %v", err)
	}
	delete(c.disks[1], "e"+string(key[:])+"\x00\x02")
	l := c.ledger(1)
	l.Entry(key)
	wantError(t, l.Err(), "is missing")
}

type foldFunc func(State, Origin)

func (f foldFunc) Fold(state State, origin Origin, _ []byte) bool { f(state, origin); return false }
