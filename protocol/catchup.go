package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// Catch-up makes the weak broadcast reliable. A survey sums up the sender's
// certificates at places that lie ever further back; the answer starts at the
// last place where the two peers agree. Nothing is stored about it, so it
// resumes after a crash, and with any other peer.
const (
	surveyTicks      = 5 // between surveys, which go to the contacts in turn
	crowdTicks       = 40
	maxPageDecisions = 256
	checkpointRatio  = 2
)

type survey struct {
	open     bool
	deadline uint64
	again    bool      // something turned out to be missing while it was open
	top      trie.Key  // beyond every certificate that was held when the last request left
	next     *trie.Key // where to go on once the last page is learnt
	answered bool      // at least once since connecting
}

func (p *Peer) surveyInTurn() {
	for _, c := range p.contacts.list {
		if s := &c.survey; s.open && p.now >= s.deadline && !slices.ContainsFunc(c.waiting, awaitsPage) {
			s.open, s.next = false, nil
		}
	}
	if cs := &p.contacts; p.now%surveyTicks == 0 && len(cs.list) > 0 {
		cs.turn = (cs.turn + 1) % len(cs.list)
		if c := cs.list[cs.turn]; c.connected && !c.survey.open {
			p.startSurvey(c)
		}
	}
	// In a crowd a member's turn would come too seldom.
	if p.now%crowdTicks == 0 && len(p.contacts.list) > crowdTicks {
		for _, c := range p.contacts.list {
			if c.connected && !c.survey.open && p.isMember(c) {
				p.startSurvey(c)
			}
		}
	}
}

func (p *Peer) startSurvey(c *contact) {
	if c.survey.again = c.survey.open; !c.survey.open {
		p.requestPage(c, trie.Key{})
	}
}

func (p *Peer) requestPage(c *contact, from trie.Key) {
	request := &Survey{checkpoints: p.history.checkpoints(), from: from, accused: p.witness.accused()}
	if p.replica.key != nil && !c.survey.answered {
		request.recall = &p.replica.id
	}
	c.survey.open, c.survey.deadline, c.survey.top, c.survey.next = true, p.now+patienceTicks, request.top(), nil
	p.send(RouteCatchUp, c.key, &Message{Survey: request})
}

func (h *history) checkpoints() []checkpoint {
	var checkpoints []checkpoint
	for back := uint64(1); back <= h.places.Size(); back *= checkpointRatio {
		below := successor(h.places.At(h.places.Size() - back))
		checkpoints = append(checkpoints, checkpoint{below, h.places.Below(below).Root()})
	}
	return checkpoints
}

func successor(key trie.Key) trie.Key {
	for i := len(key) - 1; i >= 0; i-- {
		if key[i]++; key[i] != 0 {
			break
		}
	}
	return key
}

func (s *Survey) top() trie.Key {
	if len(s.checkpoints) == 0 {
		return trie.Key{}
	}
	return s.checkpoints[0].below
}

func (p *Peer) onSurvey(from *contact, s *Survey) {
	h := &p.history
	from.holds = s.top().Height()
	start := h.places.Rank(s.from)
	for _, checkpoint := range s.checkpoints {
		if h.places.Below(checkpoint.below).Root() == checkpoint.digest {
			start = max(start, h.places.Rank(checkpoint.below))
			break
		}
	}
	page := p.newParcel(pageBudgetBytes)
	page.Page = new(Page)
	for c := range h.decisions(start) {
		if n := len(page.Decisions); n == maxPageDecisions || n > 0 && c.bytes() > page.room {
			page.Page.next = new(c.place())
			break
		}
		page.addDecisionWhole(c)
		// Below its top, the sender most likely has the entries already.
		if c.place().Compare(s.top()) >= 0 {
			page.addEntries(c.Value.Keys)
		}
	}
	p.addUnheldProofs(page, s.accused)
	if s.recall != nil {
		if latest, ok := p.latestStatement(*s.recall); ok {
			page.Page.Recalled = latest.Statement
			page.addChain(latest.chain)
		}
	}
	p.send(RouteCatchUp, from.key, page.Message)
}

// addUnheldProofs sends few against clients at a time, which can be large, and none to a peer that would not keep them.
func (p *Peer) addUnheldProofs(page *parcel, held []ReplicaID) {
	var againstClients []*Proof
	for _, proof := range p.Proofs() {
		if _, has := slices.BinarySearchFunc(held, proof.Accused, Hash.Compare); !has && proof.Card.IsClient() {
			againstClients = append(againstClients, proof)
		} else if !has {
			page.addProof(proof)
		}
	}
	if len(againstClients) > 0 && p.hasRoomForClientProof(held) {
		for _, proof := range againstClients[:min(len(againstClients), 8)] {
			page.addProof(proof)
		}
	}
}

// onPage runs before the page is learnt.
func (p *Peer) onPage(from *contact, m *Message) {
	s := &from.survey
	s.answered = true
	delete(p.replica.unheard, from.key)
	s.next = m.Page.next
	if n := len(m.Decisions); n > 0 {
		// Another contact brought the same page first, so leave the rest to it.
		if last := &m.Decisions[n-1].Certificate[0]; p.history.has(last) && place(last.Size, last.Root).Compare(s.top) >= 0 {
			s.next = nil
		}
	} else {
		s.next = nil
	}
	s.open = s.next != nil
}

func awaitsPage(t *task) bool { return t.paged && (t.need.credit || len(t.need.entries) > 0) }

func (p *Peer) continueSurvey(c *contact) {
	switch s := &c.survey; {
	case s.next != nil && !slices.ContainsFunc(c.waiting, awaitsPage):
		p.requestPage(c, *s.next)
	case s.again && !s.open:
		p.startSurvey(c)
	}
}

func (p *Peer) onWant(from *contact, keys []trie.Key) {
	answer := p.newParcel(pageBudgetBytes)
	if answer.addEntries(keys); len(answer.Entries) > 0 {
		p.send(RouteCatchUp, from.key, answer.Message)
	}
}
