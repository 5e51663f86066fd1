package protocol

import (
	"slices"
	"sync"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// The kinds of operation, as docs/formats.md numbers them.
const (
	opSetAdd byte = iota + 1
	opSetRemove
	opCounterAdd
	opMaxPut
	opPut
	opDelete
	opPropose
	opOffer
)

const exampleUnixMilli = 1_790_000_000_123 // 2026-09-21T14:13:20.123Z

var (
	founders   = []keys.Identity{administrator, identity(102)} // a threshold of the genesis's administrators
	successors = []keys.Identity{identity(104), identity(105)}

	// The genesis has Alice's grant, and not Bob's.
	alice, bob = identity(120), identity(121)
	aliceTerms = GrantTerms{Key: alice.Public(), Name: "alice", Scopes: scope.Everything()}
	bobTerms   = GrantTerms{Key: bob.Public(), Generation: 1, Name: "bob", Scopes: []Scope{{Prefix: "bob/"}, {Prefix: "shared/", AddOnly: true}}}
)

// version2 has one of everything that a genesis can have.
func version2(c *Charter) {
	twoOfThree(c)
	c.Version, c.Readers, c.Grants = 2, ListedReaders, []GrantTerms{aliceTerms}
	c.Names = map[ReplicaID]string{c.Replicas[0].ID(): "acme", c.Replicas[2].ID(): "café"}
}

func encodedOperation(kind byte, name, rest string) []byte {
	return append(layout.AppendSized([]byte{kind}, []byte(name)), rest...)
}

func writeUnder(g *Genesis, author keys.Identity, terms GrantTerms, height uint64, operations ...[]byte) Entry {
	grant := keyOf(signed.NewGrantEntry(g, &terms)).ID()
	return signed.Draft{Grant: grant, UnixMilli: exampleUnixMilli, Height: height, Operations: operations}.Sign(g, Author{Identity: author})
}

func publicKeys(identities []keys.Identity) (public []keys.PublicKey) {
	for _, i := range identities {
		public = append(public, i.Public())
	}
	return public
}

// enacted returns the one entry of a motion.
func enacted(g *Genesis, m Motion, signers ...keys.Identity) Entry {
	m.Charter = g.Charter()
	for _, signer := range signers {
		must(0, m.Sign(signer))
	}
	return must(m.Entry())
}

// handOver returns a succession from the genesis's administrators, and the administration that it names.
func handOver(g *Genesis) (Entry, *Administration) {
	s := &Succession{Replaces: []Hash{{}}, Threshold: 2, Administrators: publicKeys(successors)}
	e := enacted(g, Motion{Succession: s}, founders...)
	return e, &Administration{ID: keyOf(e).ID(), Threshold: s.Threshold, Administrators: s.Administrators}
}

// approvedAs gives a header good signatures by any keys, in the name of any administration. It follows docs/formats.md.
func approvedAs(g *Genesis, e Entry, administration Hash, signers ...keys.Identity) Entry {
	network, id := g.Network(), keyOf(e).ID()
	subject := slices.Concat(administration[:], []byte{1}, id[:])
	body := slices.Concat(subject, []byte{byte(len(signers))})
	byKey := func(a, b keys.Identity) int { return Hash(a.Public()).Compare(Hash(b.Public())) }
	for _, signer := range slices.SortedFunc(slices.Values(signers), byKey) {
		key, signature := signer.Public(), signer.Sign(slices.Concat([]byte("rala/approval/2\x00"), network[:], subject))
		body = slices.Concat(body, key[:], signature[:])
	}
	return Entry{Header: e.Header, Body: body}
}

// keysAfterMarks has two members' keys after each number of administrators' marks.
var keysAfterMarks = sync.OnceValue(func() (all [3][2]*keys.Evolving) {
	for marks := range all {
		for i := range all[marks] {
			all[marks][i] = must(keys.NewEvolving(seeded(50 + byte(i))))
			must(0, all[marks][i].Evolve(uint32(marks)<<16))
		}
	}
	return all
})

// rubberStamp is a quorum that certifies anything. So whatever a verifier refuses in its receipts, it has checked for itself.
type rubberStamp struct {
	genesis     *Genesis
	value       trie.Trie
	transitions []Attestation
	last        Attestation
	base        []Hash
	marks       int
}

// certify adds entries to the value. A change must have one mark, and that the administrators'.
func (s *rubberStamp) certify(entries ...Entry) *rubberStamp {
	if len(s.last.Changes) > 0 {
		s.transitions, s.base = append(s.transitions, s.last), []Hash{s.value.Root()}
	}
	changes := slices.DeleteFunc(slices.Clone(entries), func(e Entry) bool { return keyOf(e).Kind() != signed.KindChange })
	s.value, s.marks = s.value.Union(valueOf(entries...)), s.marks+len(changes)
	s.last = attest.NewAttestation(s.genesis, s.value, changes)
	for i, key := range keysAfterMarks()[s.marks] {
		signer := member{members()[i].identity, fixedKey{key}}
		s.last.Statements = append(s.last.Statements, signer.testify(s.genesis, s.value, s.value, s.base...))
	}
	return s
}

func (s *rubberStamp) parent() []Hash { return []Hash{signed.ChangesOf(s.value).Root()} }

// receipt shows all the operations of an entry.
func (s *rubberStamp) receipt(e Entry, authority *Authority) *Receipt {
	excerpt := attest.NewExcerpt(e.Header, s.value.Prove(keyOf(e)), must(e.Operations()), []uint16{0, 1, 2})
	excerpt.Authority = authority
	return &Receipt{Network: s.genesis.Network(), Certificates: slices.Concat(s.transitions, []Attestation{s.last}), Entries: []Excerpt{excerpt}}
}

// unrevoked gives the path to a grant's revocation, whether or not that is there.
func (s *rubberStamp) unrevoked(grant Entry) *Authority {
	revocation := signed.RevocationOf(must(signed.Validate(s.genesis, grant.Header)).Grant)
	return &Authority{Grant: grant.Header, Approval: grant.Body, Unrevoked: new(s.value.Prove(signed.RevocationKey(s.genesis, revocation)))}
}

// cutBy gives the paths through a cut, whether or not they lead to it and to the entry.
func (s *rubberStamp) cutBy(grant, cut Entry, cutValue trie.Trie, e Entry) *Authority {
	return &Authority{
		Grant: grant.Header, Approval: grant.Body,
		Cut: cut.Header, CutPresent: new(s.value.Prove(keyOf(cut))), InCut: new(cutValue.Prove(keyOf(e))),
	}
}
