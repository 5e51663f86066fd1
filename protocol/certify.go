package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// agreeing collects the recent statements that can stand in one certificate with s, whatever round they answered.
func (p *Peer) agreeing(s *Statement, value trie.Trie) (certificate Certificate, chains []*KeyChain, signed signers) {
	signed = signers{}
	for _, replica := range p.configuration(value).those(MarkKind.isIncluded) {
		recent := p.witness.recent[replica]
		i := slices.IndexFunc(recent, func(other sworn) bool { return other.agrees(s) })
		if i >= 0 && !p.witness.accuses(replica) {
			certificate, chains, signed[replica] = append(certificate, *recent[i].Statement), append(chains, recent[i].chain), true
		}
	}
	return certificate, chains, signed
}

// certify makes and spreads a certificate if s completes a quorum on its value.
func (p *Peer) certify(s sworn) {
	if p.history.has(s.Statement) {
		return
	}
	certificate, chains, signed := p.agreeing(s.Statement, s.value)
	if !p.isTrustedQuorum(s.Base, s.value, signed) {
		return
	}
	c := p.learn(certificate, chains, s.value, s.Base)
	p.outcome.Certified = append(p.outcome.Certified, p.client.spent)
	b := p.newParcel(roundBudgetBytes / 2)
	b.addDecision(c.Decision)
	// With its changes at hand, a peer can judge the decision and pass it on before it has the data.
	b.addEntries(changesOf(trie.Of(c.Value.Keys...)).Keys())
	p.send(RouteDecisions, PeerKey{}, b.Message)
}

// askSelfAgain saves a round where the others have signed what the peer has joined
// by now, and only its own statement is missing. It reports whether it asked.
func (p *Peer) askSelfAgain() bool {
	r := p.client.current
	if r == nil || r.own == nil || r.askedSelfAt == p.joined.Size() || len(p.client.goals) == 0 || !p.signs() {
		return false
	}
	wanted := &Statement{Root: p.joined.Root(), Size: p.joined.Size(), Period: p.configuration(p.joined).period(), Base: r.base}
	_, _, signed := p.agreeing(wanted, p.joined)
	if signed[p.replica.id] = true; p.history.has(wanted) || !p.isTrustedQuorum(r.base, p.joined, signed) {
		return false
	}
	r.askedSelfAt = p.joined.Size()
	p.replica.asks = append(p.replica.asks, ask{proposal: r.own, value: r.value})
	return true
}
