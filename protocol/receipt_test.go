package protocol

import (
	"bytes"
	"slices"
	"testing"
)

func numberedOperations(count int) (operations [][]byte) {
	for i := range count {
		operations = append(operations, []byte{byte(i), 0x12})
	}
	return operations
}

// receiptFor writes operations, and attests some of them.
func (c *cluster) receiptFor(operations [][]byte, indexes ...uint16) *Receipt {
	before := c.peers[0].Status().Joined
	c.write(0, operations...)
	var origins []Origin
	for _, index := range indexes {
		origins = append(origins, Origin{Entry: c.peers[0].Status().Joined.Minus(before).Keys()[0], Index: index})
	}
	return must(must(c.peers[1].Attest(origins)).Complete(c.disks[1]))
}

func TestAReceiptShowsAnyChoiceOfOperations(t *testing.T) {
	c := newCluster(testGenesis())
	for count := range 7 {
		operations := numberedOperations(count)
		for choice := range 1 << count {
			indexes, want := []uint16{MaxOperations}, [][]byte{}
			for i := range count {
				if choice>>i&1 == 1 {
					indexes, want = append(indexes, uint16(i)), append(want, operations[i])
				}
			}
			attested, err := c.receiptFor(operations, indexes...).Verify(c.genesis)
			if err != nil || !slices.EqualFunc(attested.Entries[0].Operations, want, bytes.Equal) {
				t.Fatalf("operations %v of %d: %v", indexes[1:], count, err)
			}
		}
	}
}

func TestAReceiptsForgeriesAreNamed(t *testing.T) {
	c := conversation()
	good := c.receiptFor(numberedOperations(5), 1, 2).JSON()
	unwritten := c.genesis.NewEntry(writer, 0, Salt{}, numberedOperations(5))
	for cause, forge := range map[string]func(*Receipt){
		"it is for network":  func(r *Receipt) { r.Network[0]++ },
		"no certificate":     func(r *Receipt) { r.Certificates = nil },
		"no entry":           func(r *Receipt) { r.Entries = nil },
		"no quorum":          func(r *Receipt) { r.Certificates[0].Statements = r.Certificates[0].Statements[:1] },
		"repeats a signer":   func(r *Receipt) { r.Certificates[0].Statements[1] = r.Certificates[0].Statements[0] },
		"signature does not": func(r *Receipt) { r.Certificates[0].Statements[1].Proposal[0]++ },
		"not those of the value": func(r *Receipt) {
			r.Certificates[0].Changes = []HexBytes{c.genesis.NewRepair(nil, Evicted, Hash{}).Header}
		},
		"not shown to be in": func(r *Receipt) { r.Entries[0].Header = unwritten.Header },
		"its author signed":  func(r *Receipt) { r.Entries[0].Operations[1][0]++ },
		"are not those that its": func(r *Receipt) {
			e := &r.Entries[0]
			e.Indexes, e.Operations = append(e.Indexes, 9), append(e.Operations, HexBytes{1})
		},
		"operations are not thos": func(r *Receipt) {
			e := &r.Entries[0]
			e.Indexes, e.Operations = append(e.Indexes, 2), append(e.Operations, HexBytes{1})
		},
	} {
		receipt := must(ParseReceipt(good))
		forge(receipt)
		_, err := receipt.Verify(c.genesis)
		wantError(t, err, cause)
	}
}

func TestADormantEntryHasNoReceipt(t *testing.T) {
	c := conversation()
	entry := c.genesis.NewEntry(writer, 1000, Salt{}, numberedOperations(1))
	must(c.peers[0].Submit(entry))
	c.run()
	_, err := must(must(c.peers[0].Attest([]Origin{{Entry: keyOf(entry)}})).Complete(c.disks[0])).Verify(c.genesis)
	wantError(t, err, "has no effect")
}

func FuzzReceipt(f *testing.F) {
	c, operations := conversation(), numberedOperations(5)
	f.Add(c.receiptFor(operations, 1, 2).JSON())
	must(c.peers[0].Submit(must(c.genesis.NewChange(nil, []Mark{Add(members()[0].card())}, administrator))))
	c.run()
	f.Add(c.receiptFor(operations, 4).JSON())
	f.Fuzz(func(t *testing.T, data []byte) {
		var receipt *Receipt
		var err error
		frugally(t, data, func() { receipt, err = ParseReceipt(data) })
		if err != nil {
			return
		}
		attested, err := receipt.Verify(c.genesis)
		if err != nil {
			return
		}
		_, certified := c.peers[0].Open(Diff{Anchors: []Hash{attested.Root}})
		if again := must(ParseReceipt(receipt.JSON())); !bytes.Equal(again.JSON(), receipt.JSON()) || !certified {
			t.Fatal("it changes on being encoded, or shows a value that was never certified")
		}
		for _, entry := range attested.Entries {
			for _, shown := range entry.Operations {
				if !slices.ContainsFunc(operations, func(o []byte) bool { return bytes.Equal(o, shown) }) {
					t.Fatalf("it shows %x, which nobody wrote", shown)
				}
			}
		}
	})
}
