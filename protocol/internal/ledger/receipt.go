package ledger

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// ErrUncertified means that no one certificate holds the operations: a fork awaits its join, or nothing was ever written.
var ErrUncertified = errors.New("no one certified value holds these operations")

// Draft is a receipt that lacks its operations. Reading them need not hold up the peer.
type Draft struct {
	receipt attest.Receipt
	paths   map[trie.Key]trie.Path
	indexes map[trie.Key][]uint16

	authorities map[trie.Key]*attest.Authority
}

// DraftReceipt starts a receipt for operations that the peer has learnt.
func (l *Ledger) DraftReceipt(origins []Origin) (Draft, error) {
	d := Draft{receipt: attest.Receipt{Network: l.genesis.Network(), Entries: []attest.Excerpt{}}, indexes: map[trie.Key][]uint16{}}
	if len(origins) > signed.MaxOperations {
		return d, fmt.Errorf("%w for a receipt, whose limit is %d operations", signed.ErrTooLarge, signed.MaxOperations)
	}
	for _, origin := range origins {
		d.indexes[origin.Entry] = append(d.indexes[origin.Entry], origin.Index)
	}
	entries := trie.Of(slices.Collect(maps.Keys(d.indexes))...)
	c := l.Covering(entries)
	if signed.HasGrants(l.genesis) {
		c = l.store.find(l.settled.Root())
	}
	if c == nil || !c.Value.Covers(entries) {
		return d, ErrUncertified
	}
	d.paths, d.authorities = map[trie.Key]trie.Path{}, map[trie.Key]*attest.Authority{}
	for key := range entries.All() {
		d.paths[key] = c.Value.Prove(key)
		if signed.HasGrants(l.genesis) && key.Kind() == signed.KindData {
			if !l.Counts(key) {
				return d, fmt.Errorf("%w: entry %s is dormant or void", ErrUncertified, signed.Short(key.ID()))
			}
			d.authorities[key] = l.authorityOf(key)
		}
	}
	l.addCertificate(&d.receipt, c, map[signed.Hash]bool{})
	return d, l.Err()
}

// authorityOf shows why an entry counts in the settled value.
func (l *Ledger) authorityOf(key trie.Key) *attest.Authority {
	start, err := l.EntryStart(key)
	if err != nil {
		l.disk.fail(err)
	}
	grant := l.grantOf(start)
	if grant == nil {
		return nil
	}
	a := &attest.Authority{Grant: signed.NewGrantEntry(l.genesis, grant.GrantTerms).Header}
	if !grant.isFounding {
		a.Approval = l.Entry(signed.GrantKey(grant.ID)).Body
	}
	r := l.settledRevocation(grant)
	if r == nil {
		a.Unrevoked = new(l.settled.Prove(grant.revocation))
	} else if cut, found := l.cutHolding(r, key); found {
		a.Cut, a.CutPresent = l.Entry(cut).Header, new(l.settled.Prove(cut))
		a.InCut = new(l.valueOf(l.rights.cuts[cut].Root).Prove(key))
	}
	return a
}

// addCertificate adds c to a receipt, after the transitions that a verifier needs to check it.
func (l *Ledger) addCertificate(r *attest.Receipt, c *Certified, added map[signed.Hash]bool) {
	if c == nil || added[c.Value.Root()] { // the empty value needs no certificate
		return
	}
	added[c.Value.Root()] = true
	baseRoots := c.Certificate[0].Base
	for _, root := range baseRoots {
		l.addCertificate(r, l.store.find(root), added)
	}
	base, _ := l.Union(baseRoots)
	var pending []signed.Entry
	for key := range signed.ChangesOf(c.Value).Minus(base).All() {
		for _, parent := range l.changes[key].Parent {
			shownByBase := len(baseRoots) <= 1 && parent == signed.ChangesOf(base).Root()
			if !shownByBase {
				l.addCertificate(r, l.transitions[parent], added)
			}
		}
		pending = append(pending, l.Entry(key))
	}
	a := attest.NewAttestation(l.genesis, c.Value, pending)
	for _, s := range c.Certificate {
		a.Statements = append(a.Statements, signed.Testimony{Statement: s, Chain: l.RequireChain(&s).Chain})
	}
	r.Certificates = append(r.Certificates, a)
}

// maxExcerptBytes leaves half of a receipt for its certificates.
const maxExcerptBytes = attest.MaxReceiptBytes / 2

// Complete reads the operations from the peer's disk. An index beyond an entry's last is left out.
func (d Draft) Complete(disk Reader) (*attest.Receipt, error) {
	receipt, bytes := d.receipt, 0
	for _, key := range slices.SortedFunc(maps.Keys(d.indexes), trie.Key.Compare) {
		header, operations, err := readOperations(disk, key)
		if err != nil {
			return nil, err
		}
		excerpt := attest.NewExcerpt(header, d.paths[key], operations, d.indexes[key])
		excerpt.Authority = d.authorities[key]
		bytes += jsonBytes(excerpt)
		if bytes > maxExcerptBytes {
			return nil, fmt.Errorf("%w for a receipt, whose limit is %d MiB; ask for less at a time", signed.ErrTooLarge, maxExcerptBytes>>20)
		}
		receipt.Entries = append(receipt.Entries, excerpt)
	}
	return &receipt, nil
}

// jsonBytes is a little more than what an excerpt takes in a file, in hexadecimal and indented.
func jsonBytes(e attest.Excerpt) int {
	bytes := 2*len(e.Header) + 150*len(e.Present.Steps) + 80*len(e.Siblings) + 400
	for _, operation := range e.Operations {
		bytes += 2*len(operation) + 32
	}
	if a := e.Authority; a != nil {
		bytes += 2*(len(a.Grant)+len(a.Approval)+len(a.Cut)) + 400
		for _, path := range []*trie.Path{a.Unrevoked, a.CutPresent, a.InCut} {
			if path != nil {
				bytes += 170 * (len(path.Steps) + 1)
			}
		}
	}
	return bytes
}
