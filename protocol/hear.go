package protocol

import (
	"errors"
	"slices"
)

// Verdict is what to do with a piece of gossip.
type Verdict byte

// The verdicts, from the mildest.
const (
	Accept Verdict = iota // pass it on
	Ignore                // it is stale, or cannot be judged yet; catch-up will settle it
	Reject                // no honest peer would have passed it on
)

// Hear takes a message that a peer passed on by gossip.
func (p *Peer) Hear(sender PeerKey, checked Checked) Verdict {
	m, from := checked.message, p.contacts.get(sender)
	carriesData := slices.ContainsFunc(checked.entries, func(e validEntry) bool { return e.change == nil })
	if carriesData || m.Proposal != nil || m.Reply != nil || m.Survey != nil || m.Page != nil || len(m.Want) > 0 {
		p.outcome.Dropped = append(p.outcome.Dropped, Dropped{sender, errors.New("gossip carries a request or data")})
		return Reject
	}
	p.workFor(from)
	defer p.workFor(nil)
	if p.disk.mustStop() {
		return Ignore
	}
	p.absorb(from, checked, byGossip)
	verdict, news := Accept, slices.ContainsFunc(m.Decisions, p.isNews)
	for _, proof := range m.Proofs {
		if !p.witness.accuses(proof.Accused) {
			verdict = Ignore
		} else if !p.witness.relayed[proof.Accused] {
			p.witness.relayed[proof.Accused], news = true, true
		}
	}
	for _, decision := range m.Decisions {
		first := &decision.Certificate[0]
		// The next peer blames this one for any part of what it passes on, so the old ones are checked too.
		if from.holds = max(from.holds, first.Size); news {
			verdict = max(verdict, p.onDecision(from, decision, checked.chains, byGossip))
		}
		if c := p.history.inMemory(first.Root); c != nil && verdict == Accept {
			c.relayed = true
		}
	}
	if !news {
		return Ignore
	}
	return verdict
}

func (p *Peer) isNews(d Decision) bool {
	first := &d.Certificate[0]
	if c := p.history.inMemory(first.Root); c != nil {
		return !c.relayed
	}
	return !p.disk.mustStop() && !p.history.has(first)
}
