package sim

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

func (p *process) export() (operations []object.Operation) {
	must(object.View{Disk: p.disk}.Export(nil, func(w object.Winner) bool {
		operations = append(operations, w.Operation)
		return true
	}))
	return operations
}

func (p *process) journal() (events []protocol.Event) {
	for at := (protocol.Cursor{}); ; at = events[len(events)-1].After {
		more := must(protocol.ReadJournal(p.disk, at))
		if len(more) == 0 {
			return events
		}
		events = append(events, more...)
	}
}

// The two sides of a fork meet the same entries in opposite orders.
func TestObjectsDoNotDependOnTheOrderOfEntries(t *testing.T) {
	s, all := newScript(t, population{replicas: 3, spares: 1})
	all[0].becomeTwoFaced()
	all[0].side = bothSides
	moveToOtherSide(all[2])
	s.startAll()
	for i := range 200 {
		o := object.Operation{Kind: object.Kind(1 + s.random.IntN(9)), Name: fmt.Sprint(s.random.IntN(2)), Number: s.random.Int64N(5) - 2}
		if o.Kind.HasValue() {
			o.Value = []byte(strings.Repeat("x", 600*s.random.IntN(2)) + pick(s.world, []string{"", "a", "b"}))
		}
		s.complete(s.call(all[1+i%2], &operation{kind: audit}, func(peer *protocol.Peer) (protocol.Ticket, error) {
			return peer.Overwrite([][]byte{o.Encode(), []byte("nonsense")})
		}))
	}
	if reflect.DeepEqual(all[1].export(), all[2].export()) {
		t.Fatal("the two sides did not differ")
	}
	s.conclude()
	s.wait(1000)
	if left, right := all[1].export(), all[2].export(); !reflect.DeepEqual(left, right) {
		t.Errorf("the same value folds to %d and to %d operations", len(left), len(right))
	}
	for _, p := range all[1:3] {
		var story []byte
		for _, e := range p.journal() {
			if e.What != protocol.Applied && !strings.Contains(string(story), string(e.What)) {
				story = append(story, byte(e.What))
			}
		}
		if len(story) != 4 || strings.IndexByte(string(story), byte(protocol.Forked)) > strings.IndexByte(string(story), byte(protocol.Joined)) {
			t.Errorf("%s's journal tells %q, and not of a fork, its join, a proof and a change", p.name, story)
		}
		if one, other := must(object.View{Disk: p.disk}.Sum("0")), must(object.View{Disk: all[3].disk}.Sum("0")); one.Cmp(other) != 0 {
			t.Errorf("a counter is %s and %s", one, other)
		}
	}
}

func TestAReceiptHoldsAfterEveryReplicaIsReplacedTwice(t *testing.T) {
	s, all := newScript(t, population{replicas: 2, candidates: 4, clients: 1})
	client := all[6]
	s.startAll()
	s.complete(s.add(client))
	first, _, _ := object.View{Disk: client.disk}.Holder(object.Operation{Kind: object.SetAdd, Name: objectName, Value: make([]byte, 4)})
	s.complete(s.configure(client, all[2:4], all[:2]))
	s.complete(s.configure(client, all[4:6], all[2:4]))
	s.complete(s.add(client))
	receipt := must(must(client.peer.Attest([]protocol.Origin{first.Origin})).Complete(client.disk))
	attested := must(must(protocol.ParseReceipt(receipt.JSON())).Verify(s.genesis))
	if len(receipt.Certificates) != 3 || !reflect.DeepEqual(attested.Signers, client.peer.Status().Members) {
		t.Errorf("%d certificates, the last by %v", len(receipt.Certificates), attested.Signers)
	}
	for skipped := range 2 {
		gapped := *receipt
		gapped.Certificates = slices.Delete(slices.Clone(receipt.Certificates), skipped, skipped+1)
		if _, err := gapped.Verify(s.genesis); err == nil {
			t.Errorf("it holds without transition %d", skipped+1)
		}
	}
	// The last members cannot pass for the first.
	last := receipt.Certificates[2]
	value := client.peer.Status().Learnt
	last.Statements, last.Changes = nil, slices.Concat(receipt.Certificates[0].Changes, receipt.Certificates[1].Changes)
	for _, p := range all[4:6] {
		p.markLiar()
		statement := protocol.Statement{Root: value.Root(), Size: value.Size()}.Signed(s.genesis.Network(), p.id(), p.key)
		last.Statements = append(last.Statements, protocol.Testimony{Statement: statement, Chain: p.key.Chain()})
	}
	receipt.Certificates = []protocol.Attestation{last}
	if _, err := receipt.Verify(s.genesis); err == nil || !strings.Contains(err.Error(), "no quorum") {
		t.Errorf("got %v", err)
	}
}
