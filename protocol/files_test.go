package protocol

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

// countedDisk counts the records that are read.
type countedDisk struct {
	memoryDisk
	reads int
}

func (d *countedDisk) Get(key []byte) ([]byte, error) { d.reads++; return d.memoryDisk.Get(key) }

func (d *countedDisk) Scan(prefix, from []byte, visit func(key, value []byte) error) error {
	return d.memoryDisk.Scan(prefix, from, func(key, value []byte) error { d.reads++; return visit(key, value) })
}

func (c *cluster) writeUpTo(size uint64) {
	for c.peers[0].history.top() < size {
		c.write(0, fmt.Append(nil, c.peers[0].history.top()))
		c.sent = nil
	}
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
		if held := len(c.peers[1].history.young) + len(c.peers[1].history.old); disk.reads > 3*defaultSpan || held > 2*defaultSpan {
			t.Errorf("at size %d a restart reads %d records, and %d certificates are in memory", size, disk.reads, held)
		}
	}
}

func TestALostCertificateStopsThePeerAndItSendsNothing(t *testing.T) {
	c := newCluster(testGenesis())
	c.writeUpTo(600)
	delete(c.disks[1], string(numbered(recordCertificate, 3)))
	p := c.peers[1]
	p.Receive(c.peers[0].self(), must(NewVerifier(c.genesis).Check((&Message{Survey: new(Survey)}).Encode())))
	_, err := p.Flush(func(Envelope) { t.Error("it sent a page with a gap") })
	wantError(t, err, "the database is damaged")
}

func TestEachOperationIsFoundByItsExtent(t *testing.T) {
	c := newCluster(testGenesis())
	var operations [][]byte
	for i, size := range []int{0, 1, chunkBytes - 13, 0, chunkBytes - 8, 3*chunkBytes + 1, 100, chunkBytes - 113} {
		operations = append(operations, bytes.Repeat([]byte{byte(i), 0xff, 7}, size)[:size])
	}
	var found [][]byte
	c.peers[1].objects = foldFunc(func(state State, origin Origin) {
		found = append(found, must(ReadOperation(c.disks[0], origin.Entry, state.Extent())))
	})
	c.write(0, operations...)
	_, stored, err := readOperations(c.disks[1], c.peers[1].joined.At(0))
	if err != nil || !slices.EqualFunc(found, operations, bytes.Equal) || !slices.EqualFunc(stored, operations, bytes.Equal) {
		t.Errorf("the operations come back changed: %v", err)
	}
	delete(c.disks[1], string(chunkKey(c.peers[1].joined.At(0), 2)))
	_, _, err = readOperations(c.disks[1], c.peers[1].joined.At(0))
	wantError(t, err, "is missing")
}

type foldFunc func(State, Origin)

func (f foldFunc) Fold(state State, origin Origin, _ []byte) bool { f(state, origin); return false }
