package protocol

import (
	"maps"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

// Receive takes a message that another peer sent to this one.
func (p *Peer) Receive(sender PeerKey, checked Checked) {
	m, from := checked.message, p.contacts.get(sender)
	p.workFor(from)
	defer p.workFor(nil)
	by := byRound
	if m.Page != nil && from.survey.open {
		by = byPage
		p.onPage(from, m)
	}
	size := p.joined.Size()
	refused := p.absorb(from, checked, by)
	for _, decision := range m.Decisions {
		if !p.disk.mustStop() && !p.history.has(&decision.Certificate[0]) {
			p.onDecision(from, decision, checked.chains, by)
			p.completeLast(from, refused)
		}
	}
	switch {
	case m.Proposal != nil:
		p.onProposal(from, m.Proposal)
	case m.Reply != nil:
		p.onReply(from, m.Reply, checked.chains)
	case m.Survey != nil:
		p.serve(from, m.Survey.bytes(), func() { p.onSurvey(from, m.Survey) })
	case len(m.Want) > 0:
		p.serve(from, len(m.Want)*trie.KeySize, func() { p.onWant(from, m.Want) })
	case p.joined.Size() > size || len(checked.forged) > 0:
		p.askAgain(from)
	}
}

// serve answers a request for history, once its sender can afford that.
func (p *Peer) serve(from *contact, bytes int, answer func()) {
	p.run(from, &task{bytes: bytes, reads: true, attempt: func() (need, error) {
		answer()
		return need{}, nil
	}})
}

// absorb takes in a message's proofs and entries, and returns the entries for which there is no room.
func (p *Peer) absorb(from *contact, checked Checked, by carrier) (refused map[trie.Key]validEntry) {
	for _, s := range checked.message.statements() {
		p.guard(s, checked.chains)
	}
	if len(from.forged)+len(checked.forged) > maxForged || from.forged == nil {
		from.forged = maps.Clone(checked.forged)
	} else {
		maps.Copy(from.forged, checked.forged)
	}
	for _, proof := range checked.message.Proofs {
		p.run(from, &task{bytes: maxProofBytes, attempt: func() (need, error) { return p.keepProof(proof), nil }})
	}
	for _, entry := range checked.entries {
		if p.disk.mustStop() {
			break
		}
		if !p.makeRoomFor(from, entry) {
			if refused == nil {
				refused = map[trie.Key]validEntry{}
			}
			refused[entry.key] = entry
			continue
		}
		p.run(from, &task{bytes: len(entry.Header), paged: by == byPage, attempt: func() (need, error) { return p.join(entry) }})
	}
	return refused
}

// maxProofBytes is above the size in memory of any proof that holds.
const maxProofBytes = 64 << 10

func (d Diff) bytes() int { return len(d.Anchors)*len(Hash{}) + len(d.Keys)*trie.KeySize }

func (s *Survey) bytes() int {
	return (len(s.checkpoints)+1)*(trie.KeySize+len(Hash{})) + len(s.accused)*len(Hash{})
}

func (d Decision) bytes() int {
	return d.Value.bytes() + len(d.Certificate)*(keys.ChainSize+len(d.Certificate[0].Base)*len(Hash{})+400)
}

func (p *Peer) onDecision(from *contact, d Decision, sent map[chainID]*KeyChain, by carrier) Verdict {
	chains, ok := p.chainsFor(d.Certificate, sent)
	if !ok {
		if by != byPage {
			p.startSurvey(from)
		}
		return Ignore
	}
	a := &arrival{Decision: d, by: by, chains: chains}
	dropped := p.run(from, &task{bytes: d.bytes(), reads: true, paged: by == byPage, attempt: func() (need, error) { return p.examineDecision(from, a) }})
	switch {
	case dropped:
		return Reject
	case a.valid:
		return Accept
	}
	return Ignore
}
