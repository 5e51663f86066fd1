package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Archive returns a page of the peer's certificates, with their entries' headers, for an [Audit].
// It starts at a place that it returned before, or at the zero key. The last page has no next.
func (p *Peer) Archive(from trie.Key) (page []byte, next *trie.Key, err error) {
	b := p.newParcel(roundBudgetBytes)
	for c := range p.history.decisions(p.history.places.Rank(from)) {
		if b.room <= 0 || len(b.Decisions) == maxPageDecisions {
			next = new(c.place())
			break
		}
		b.addDecisionWhole(c)
		for _, key := range c.Value.Keys {
			entry, _, err := readOpening(stagedReader{&p.disk}, key)
			if err != nil {
				return nil, nil, err
			}
			b.Entries, b.room = append(b.Entries, Entry{Header: entry.Header}), b.room-len(entry.Header)-len(entry.Body)/16
		}
	}
	return b.Encode(), next, p.disk.err
}

// Audit compares what different parties hold, offline.
type Audit struct {
	lineage  lineage
	values   map[Hash]*audited
	headers  map[trie.Key][]byte
	bySigner map[Card]map[Hash]Testimony
}

type audited struct {
	Claim
	whole    *trie.Trie // nil if only its root is known
	excerpts []Excerpt
}

// Claim is a value that a source holds.
type Claim struct {
	Source string `json:"source"`
	Root   Hash   `json:"root"`
	Size   uint64 `json:"size"`
}

// NewAudit starts with nothing but the genesis.
func NewAudit(g *Genesis) *Audit {
	empty := &audited{whole: new(trie.Trie)}
	return &Audit{newLineage(g), map[Hash]*audited{{}: empty}, map[trie.Key][]byte{}, map[Card]map[Hash]Testimony{}}
}

// AddClaim adds a value that is known by its root alone.
func (a *Audit) AddClaim(network Hash, c Claim) error {
	if err := a.lineage.genesis.checkNetwork(network); err != nil {
		return err
	}
	a.value(c)
	return nil
}

func (a *Audit) value(c Claim) *audited {
	if a.values[c.Root] == nil {
		a.values[c.Root] = &audited{Claim: c}
	}
	return a.values[c.Root]
}

func (a *Audit) follow(source string, at *Attestation) (*audited, error) {
	attested, err := a.lineage.follow(at)
	if err != nil {
		return nil, err
	}
	cards := a.lineage.genesis.configuration(a.lineage.byValue[attested.Root], a.lineage.known).cards
	for _, t := range at.Statements {
		if a.bySigner[cards[t.Replica]] == nil {
			a.bySigner[cards[t.Replica]] = map[Hash]Testimony{}
		}
		a.bySigner[cards[t.Replica]][t.Root] = t
	}
	v := a.value(Claim{source, attested.Root, attested.Size})
	v.Size = attested.Size
	return v, nil
}

// AddReceipt adds a receipt, if it holds.
func (a *Audit) AddReceipt(source string, r *Receipt) error {
	_, err := r.Verify(a.lineage.genesis)
	for i := 0; i < len(r.Certificates) && err == nil; i++ {
		var v *audited
		if v, err = a.follow(source, &r.Certificates[i]); err == nil && i == len(r.Certificates)-1 {
			v.excerpts = append(v.excerpts, r.Entries...)
		}
	}
	return err
}

// AddArchive adds the next page from [Peer.Archive].
func (a *Audit) AddArchive(source string, page []byte) error {
	m, err := decodeArchive(page)
	if err != nil {
		return err
	}
	chains := map[chainID]*KeyChain{}
	for _, chain := range m.Chains {
		chains[chain.id()] = chain
	}
	for _, entry := range m.Entries {
		key, _ := entry.Key()
		a.headers[key] = entry.Header
	}
	for _, d := range m.Decisions {
		if err := a.addDecision(source, d, chains); err != nil {
			return fmt.Errorf("the certificate of value %s: %w", Short(d.Certificate[0].Root), err)
		}
	}
	return nil
}

func (a *Audit) addDecision(source string, d Decision, chains map[chainID]*KeyChain) error {
	whole := trie.Of(d.Value.Keys...)
	for _, root := range d.Value.Anchors {
		if a.values[root] == nil || a.values[root].whole == nil {
			// The peer learnt that one while its pages were being taken.
			a.value(Claim{source, d.Certificate[0].Root, d.Certificate[0].Size})
			return nil
		}
		whole = whole.Union(*a.values[root].whole)
	}
	if whole.Root() != d.Certificate[0].Root || slices.ContainsFunc(d.Value.Keys, func(key trie.Key) bool { return a.headers[key] == nil }) {
		return errors.New("its entries are missing, or do not give its root")
	}
	at, pending := Attestation{DataRoot: whole.Minus(changesOf(whole)).Root()}, changesOf(whole)
	for _, root := range d.Certificate[0].Base {
		pending = pending.Minus(a.lineage.byValue[root])
	}
	for key := range pending.All() {
		at.Changes = append(at.Changes, a.headers[key])
	}
	for _, s := range d.Certificate {
		if chains[s.chainID()] == nil {
			return errors.New("a key chain is missing")
		}
		at.Statements = append(at.Statements, Testimony{s, chains[s.chainID()].Chain})
	}
	v, err := a.follow(source, &at)
	if err == nil {
		v.whole = &whole
	}
	return err
}

// Findings is the end of an [Audit]. With nothing in it but Values, the sources agree.
type Findings struct {
	Values  int      // how many were compared
	Forked  bool     // two are incomparable
	Proofs  []*Proof // one against each replica that can be convicted
	Lacking []Claim  // the values that cannot be compared without their entries
}

// Findings compares all that was added.
func (a *Audit) Findings() Findings {
	values := slices.SortedFunc(maps.Values(a.values), func(x, y *audited) int { return cmp.Or(cmp.Compare(x.Size, y.Size), x.Root.Compare(y.Root)) })[1:] // after the empty one
	f, below := Findings{Values: len(values)}, trie.Trie{}
	for _, v := range values {
		if v.whole != nil {
			f.Forked, below = f.Forked || !v.whole.Covers(below), *v.whole
		} else if len(values) > 1 {
			f.Lacking = append(f.Lacking, v.Claim)
		}
	}
	for _, card := range slices.SortedFunc(maps.Keys(a.bySigner), func(x, y Card) int { return x.ID().Compare(y.ID()) }) {
		if proof := a.examine(card, values); proof != nil {
			f.Forked, f.Proofs = true, append(f.Proofs, proof)
		}
	}
	return f
}

// examine compares each value that a replica signed with the last whole one before it, and with all others before it.
func (a *Audit) examine(card Card, values []*audited) *Proof {
	signed := a.bySigner[card]
	var earlier []*audited
	for _, larger := range values {
		if _, ok := signed[larger.Root]; !ok {
			continue
		}
		for _, smaller := range earlier {
			proof := &Proof{
				Network: a.lineage.genesis.network, Offence: Equivocation, Accused: card.ID(), Card: card,
				Statements: []Testimony{signed[smaller.Root], signed[larger.Root]},
			}
			if (smaller.Size == larger.Size || a.showMissing(proof, smaller, larger)) && proof.Verify(a.lineage.genesis) == nil {
				return proof
			}
		}
		earlier = append(slices.DeleteFunc(earlier, func(v *audited) bool { return v.whole != nil && larger.whole != nil }), larger)
	}
	return nil
}

func (a *Audit) showMissing(proof *Proof, smaller, larger *audited) bool {
	if larger.whole == nil {
		return false
	}
	if smaller.whole != nil {
		for key := range smaller.whole.Minus(*larger.whole).All() {
			proof.Entry, proof.Present, proof.Absent = a.headers[key], new(smaller.whole.Prove(key)), new(larger.whole.Prove(key))
			return true
		}
	}
	for _, e := range smaller.excerpts {
		if key, _ := (Entry{Header: e.Header}).Key(); !larger.whole.Has(key) {
			proof.Entry, proof.Present, proof.Absent = e.Header, &e.Present, new(larger.whole.Prove(key))
			return true
		}
	}
	return false
}
