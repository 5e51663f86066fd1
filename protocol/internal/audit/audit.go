// Package audit compares what different parties hold, offline, and makes proofs of the forks that it finds.
//
// An [Audit] owns all that was added to it. It uses packages signed and wire, and no peer. It
// trusts no source: a statement counts only in a certificate that leads back to the genesis,
// and a proof is verified before it is returned.
package audit

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Audit compares what different parties hold, offline.
type Audit struct {
	genesis  *signed.Genesis
	lineage  *attest.Lineage
	values   map[signed.Hash]*value                           // by root
	entries  map[trie.Key]signed.Entry                        // without their operations
	bySigner map[signed.Card]map[signed.Hash]signed.Testimony // and by the root signed
}

// value is what the sources have shown of one.
type value struct {
	Claim
	whole    *trie.Trie       // nil unless all its keys are known
	excerpts []attest.Excerpt // some of its entries, from receipts
}

// Claim is a value that a source holds.
type Claim struct {
	Source string      `json:"source"`
	Root   signed.Hash `json:"root"`
	Size   uint64      `json:"size"`
}

// New starts with nothing but the genesis.
func New(g *signed.Genesis) *Audit {
	empty := &value{whole: new(trie.Trie)}
	return &Audit{
		genesis:  g,
		lineage:  attest.NewLineage(g),
		values:   map[signed.Hash]*value{{}: empty},
		entries:  map[trie.Key]signed.Entry{},
		bySigner: map[signed.Card]map[signed.Hash]signed.Testimony{},
	}
}

// AddClaim adds a value that is known by its root alone.
func (a *Audit) AddClaim(network signed.Hash, c Claim) error {
	if err := signed.CheckNetwork(a.genesis, network); err != nil {
		return err
	}
	a.addValue(c)
	return nil
}

func (a *Audit) addValue(c Claim) *value {
	if a.values[c.Root] == nil {
		a.values[c.Root] = &value{Claim: c}
	}
	return a.values[c.Root]
}

// addCertificate checks a certificate that rests on those added before, and files its statements by signer.
func (a *Audit) addCertificate(source string, certificate *attest.Attestation) (*value, error) {
	attested, err := a.lineage.Follow(certificate)
	if err != nil {
		return nil, err
	}
	config := a.lineage.Configuration(attested.Root)
	for _, t := range certificate.Statements {
		card, _ := config.Card(t.Replica)
		if a.bySigner[card] == nil {
			a.bySigner[card] = map[signed.Hash]signed.Testimony{}
		}
		a.bySigner[card][t.Root] = t
	}
	v := a.addValue(Claim{source, attested.Root, attested.Size})
	v.Size = attested.Size // an earlier claim may have given a false one
	return v, nil
}

// AddReceipt adds a receipt, if it holds.
func (a *Audit) AddReceipt(source string, r *attest.Receipt) error {
	if _, err := r.Verify(a.genesis); err != nil {
		return err
	}
	for i := range r.Certificates {
		v, err := a.addCertificate(source, &r.Certificates[i])
		if err != nil {
			return err
		}
		if i == len(r.Certificates)-1 {
			v.excerpts = append(v.excerpts, r.Entries...)
		}
	}
	return nil
}

// AddArchive adds the next page of a peer's archive.
func (a *Audit) AddArchive(source string, page []byte) error {
	m, err := wire.DecodeArchive(page)
	if err != nil {
		return err
	}
	chains := wire.Chains{}
	for _, chain := range m.Chains {
		chains[signed.IDOfChain(chain)] = chain
	}
	for _, entry := range m.Entries {
		key, _ := entry.Key()
		a.entries[key] = entry
	}
	for _, d := range m.Decisions {
		if err := a.addDecision(source, d, chains); err != nil {
			return fmt.Errorf("the certificate of value %s: %w", signed.Short(d.Certificate[0].Root), err)
		}
	}
	return nil
}

func (a *Audit) addDecision(source string, d signed.Decision, chains wire.Chains) error {
	first, whole := &d.Certificate[0], trie.Of(d.Value.Keys...)
	for _, root := range d.Value.Anchors {
		anchor := a.values[root]
		if anchor == nil || anchor.whole == nil {
			// The peer learnt the anchor after the page that it belongs in was taken.
			a.addValue(Claim{source, first.Root, first.Size})
			return nil
		}
		whole = whole.Union(*anchor.whole)
	}
	if whole.Root() != first.Root || slices.ContainsFunc(d.Value.Keys, func(key trie.Key) bool { return a.entries[key].Header == nil }) {
		return errors.New("its entries are missing, or do not give its root")
	}
	certificate, err := a.asInReceipt(d.Certificate, whole, chains)
	if err != nil {
		return err
	}
	v, err := a.addCertificate(source, certificate)
	if err == nil {
		v.whole = &whole
	}
	return err
}

// asInReceipt gives a certificate the form that a lineage checks.
func (a *Audit) asInReceipt(c signed.Certificate, whole trie.Trie, chains wire.Chains) (*attest.Attestation, error) {
	pending := signed.ChangesOf(whole)
	for _, root := range c[0].Base {
		pending = pending.Minus(a.lineage.Changes(root))
	}
	var changes []signed.Entry
	for key := range pending.All() {
		changes = append(changes, a.entries[key])
	}
	certificate := new(attest.NewAttestation(a.genesis, whole, changes))
	for _, s := range c {
		chain := chains[signed.ChainOf(&s)]
		if chain == nil {
			return nil, errors.New("a key chain is missing")
		}
		certificate.Statements = append(certificate.Statements, signed.Testimony{Statement: s, Chain: chain.Chain})
	}
	return certificate, nil
}
