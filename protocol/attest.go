package protocol

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// ErrUncertified means that no one certificate holds the operations: a fork awaits its join, or nothing was ever written.
var ErrUncertified = errors.New("no one certified value holds these operations")

// Draft is a receipt that lacks its operations. Reading them need not hold up the peer.
type Draft struct {
	receipt Receipt
	paths   map[trie.Key]trie.Path
	indexes map[trie.Key][]uint16
}

// Attest starts a receipt for operations that the peer has learnt.
func (p *Peer) Attest(origins []Origin) (Draft, error) {
	d := Draft{receipt: Receipt{Network: p.genesis.network, Entries: []Excerpt{}}, indexes: map[trie.Key][]uint16{}}
	if len(origins) > MaxOperations {
		return d, fmt.Errorf("%w for a receipt, whose limit is %d operations", ErrTooLarge, MaxOperations)
	}
	for _, origin := range origins {
		d.indexes[origin.Entry] = append(d.indexes[origin.Entry], origin.Index)
	}
	c := p.history.covering(trie.Of(slices.Collect(maps.Keys(d.indexes))...))
	if c == nil {
		return d, ErrUncertified
	}
	d.paths = make(map[trie.Key]trie.Path, len(d.indexes))
	for key := range d.indexes {
		d.paths[key] = c.value.Prove(key)
	}
	p.attest(&d.receipt, c, map[Hash]bool{})
	return d, p.disk.err
}

// attest adds c after all that it rests on.
func (p *Peer) attest(r *Receipt, c *certified, added map[Hash]bool) {
	if c == nil || added[c.value.Root()] { // the empty value needs no certificate
		return
	}
	added[c.value.Root()] = true
	for _, root := range c.Certificate[0].Base {
		p.attest(r, p.history.find(root), added)
	}
	base, _ := p.history.union(c.Certificate[0].Base)
	a := Attestation{Changes: []HexBytes{}, DataRoot: c.value.Minus(changesOf(c.value)).Root()}
	for key := range changesOf(c.value).Minus(base).All() {
		for _, root := range p.changes[key].parent {
			if len(c.Certificate[0].Base) > 1 || root != changesOf(base).Root() {
				p.attest(r, p.history.transitions[root], added)
			}
		}
		a.Changes = append(a.Changes, p.entry(key).Header)
	}
	for _, s := range c.Certificate {
		a.Statements = append(a.Statements, Testimony{s, p.history.chains[s.chainID()].Chain})
	}
	r.Certificates = append(r.Certificates, a)
}

// Complete reads the operations from the peer's disk. An index beyond an entry's last is left out.
func (d Draft) Complete(disk Reader) (*Receipt, error) {
	receipt, bytes := d.receipt, 0
	for _, key := range slices.SortedFunc(maps.Keys(d.indexes), trie.Key.Compare) {
		header, operations, err := readOperations(disk, key)
		if err != nil {
			return nil, err
		}
		e := Excerpt{Header: header, Present: d.paths[key], Count: len(operations), Indexes: []uint16{}, Operations: []HexBytes{}, Siblings: []Hash{}}
		e.cut(0, operations, slices.Compact(slices.Sorted(slices.Values(d.indexes[key]))))
		for _, operation := range e.Operations {
			bytes += 2*len(operation) + 32
		}
		// Half the limit is left for the certificates.
		if bytes += 2*len(header) + 150*len(e.Present.Steps) + 80*len(e.Siblings) + 400; bytes > MaxReceiptBytes/2 {
			return nil, fmt.Errorf("%w for a receipt, whose limit is %d MiB; ask for less at a time", ErrTooLarge, MaxReceiptBytes>>21)
		}
		receipt.Entries = append(receipt.Entries, e)
	}
	return &receipt, nil
}

// cut is the reverse of climb.
func (e *Excerpt) cut(first int, operations [][]byte, wanted []uint16) {
	start, _ := slices.BinarySearch(wanted, uint16(first))
	switch {
	case start == len(wanted) || int(wanted[start]) >= first+len(operations):
		e.Siblings = append(e.Siblings, operationsRoot(operations))
	case len(operations) == 1:
		e.Indexes, e.Operations = append(e.Indexes, uint16(first)), append(e.Operations, slices.Clone(operations[0]))
	default:
		split := leftLeaves(len(operations))
		e.cut(first, operations[:split], wanted)
		e.cut(first+split, operations[split:], wanted)
	}
}
