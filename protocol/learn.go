package protocol

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

var (
	errWrongValue = errors.New("a value does not have the root and size that were signed")
	errNoQuorum   = errors.New("a certificate has no quorum, or the wrong period")
)

// carrier is what brought a decision.
type carrier byte

const (
	byRound carrier = iota
	byPage
	byGossip
)

// arrival is a decision from another peer, on its way to being learnt.
type arrival struct {
	Decision
	by     carrier
	chains []*KeyChain // one for each statement
	valid  bool        // its quorum is checked, whether or not its entries are here
}

// chainsFor finds the chain of each statement, among those sent along or stored.
func (p *Peer) chainsFor(c Certificate, sent map[chainID]*KeyChain) ([]*KeyChain, bool) {
	chains := make([]*KeyChain, len(c))
	for i := range c {
		if chains[i] = p.chainFor(&c[i], sent); chains[i] == nil {
			return nil, false
		}
	}
	return chains, true
}

func (p *Peer) chainFor(s *Statement, sent map[chainID]*KeyChain) *KeyChain {
	if chain, ok := p.history.chains[s.chainID()]; ok {
		return chain
	}
	if chain, ok := sent[s.chainID()]; ok {
		return chain
	}
	return p.witness.recentChain(s)
}

// examineDecision learns a decision, or says what it needs first. Who is
// accused plays no part: a certificate that was valid stays so.
func (p *Peer) examineDecision(from *contact, a *arrival) (need, error) {
	first := &a.Certificate[0]
	base, _, known := p.openAnchors(first.Base)
	if !known || !slices.ContainsFunc(a.Certificate, func(s Statement) bool { _, named := p.card(s.Replica); return named }) {
		return need{history: true}, nil
	}
	value, known := p.Open(a.Value)
	if !known {
		return need{history: true}, nil
	}
	if value.Root() != first.Root || value.Size() != first.Size {
		return need{}, errWrongValue
	}
	// What this finds rests on the peer's own rounds, so it may convict but not void: the others would learn what we refused.
	signed := signers{}
	for i := range a.Certificate {
		signed[a.Certificate[i].Replica] = true
		p.inspect(sworn{&a.Certificate[i], a.chains[i], value}, from.forged)
	}
	if !value.Covers(base) {
		return need{}, errors.New("a certificate omits its base")
	}
	if missing := changesOf(value).Minus(changesOf(p.joined)); missing.Size() > 0 {
		return need{entries: missing.Keys()}, nil
	}
	config := p.configuration(value)
	if first.Period != config.period() || !p.genesis.isQuorum(p.configuration(base), config, p.history.shown, signed) {
		return need{}, errNoQuorum
	}
	if slices.ContainsFunc(a.Certificate, func(s Statement) bool { return !config.marks[s.Replica].isIncluded() }) {
		return need{}, errors.New("a certificate is padded with a stranger's statement")
	}
	a.valid = true
	if missing := value.Minus(p.joined).Keys(); len(missing) > 0 {
		n := need{entries: missing, certified: value}
		if a.by == byGossip {
			n.holder = p.connectedSigner(from, a.chains)
		}
		return n, nil
	}
	p.learn(a.Certificate, a.chains, value, a.Value.Anchors)
	return need{}, nil
}

// connectedSigner picks who to ask for the entries of a certificate that came by
// gossip, whose relay may not have them yet. If that signer stays silent, catch-up asks a peer that has learnt it.
func (p *Peer) connectedSigner(from *contact, chains []*KeyChain) *contact {
	var holder *contact
	for _, chain := range chains {
		c := p.contacts.byKey[chain.Card.PeerKey]
		if c == from {
			return nil
		}
		if c != nil && c.connected && !p.witness.accuses(chain.Card.ID()) {
			holder = c
		}
	}
	return holder
}

// learn stores a valid certificate whose entries are all joined, and returns
// nil if its value was known.
func (p *Peer) learn(certificate Certificate, chains []*KeyChain, value trie.Trie, hints []Hash) *certified {
	if p.history.has(&certificate[0]) {
		return nil
	}
	c := &certified{Decision: Decision{certificate, p.history.describe(value, hints)}, value: value}
	for _, chain := range chains {
		if id := chain.id(); p.history.chains[id] == nil {
			p.history.chains[id], p.history.introducedBy[id] = chain, value.Root()
			p.disk.set(record(recordChain, id.replica[:], id.leaf[:], binary.BigEndian.AppendUint32(nil, id.period)), chain.encode())
		}
	}
	p.history.file(c, p.history.places.Size())
	before, wasForked := p.history.learnt, len(p.history.heads) > 1
	learnt := p.history.add(c)
	p.outcome.Learnt = append(p.outcome.Learnt, learnt)
	if learnt.Fork {
		p.note(Forked, value.Root())
	}
	p.fold(before, p.history.learnt)
	if learnt.Transition {
		p.note(Reconfigured, value.Root())
	}
	if (wasForked || learnt.Fork) && len(p.history.heads) == 1 {
		p.note(Joined, p.history.learnt.Root())
	}
	p.stageHead()
	for i := range certificate {
		p.compare(sworn{&certificate[i], chains[i], value})
	}
	p.history.addSigners(c)
	return c
}
