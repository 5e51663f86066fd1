package oneshot

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// announceTicks is for how long peers outside the committee are offered a decision.
const announceTicks = 10 * 60 * 1000 / protocol.TickMillis

func (in *instance) isProposing() bool {
	return in.Own != nil && in.Decision == nil && !in.sawDoubleInput
}

// propose sends the current proposal to the replicas that have not acknowledged it.
func (m *Machine) propose(in *instance) {
	if !in.isProposing() {
		return
	}
	if m.door.checkOwn(in.Name) != nil {
		m.outcome.Results = append(m.outcome.Results, Result{Instance: in.id})
		return
	}
	m.dropUnvouched(in)
	var pending []protocol.PeerKey
	for _, card := range in.Committee {
		if !slices.ContainsFunc(in.acks, func(s protocol.Seal) bool { return s.Card == card }) {
			pending = append(pending, card.PeerKey)
		}
	}
	m.forwardVouchers(in, pending)
	m.send(in, protocol.Note{Kind: protocol.Proposed, Inputs: inputsOf(in.proposed)}, in.proposed, pending...)
}

// onAnswer proposes again after a NACK that brings new inputs, and decides once a quorum has acknowledged the proposal.
func (m *Machine) onAnswer(in *instance, answer Message) {
	n := answer.Note
	if n.Kind == protocol.Nack {
		merged, doubled := m.merge(in, in.proposed, answer, m.takesFromNack(in.Instance, n))
		in.sawDoubleInput = doubled
		if len(merged) > len(in.proposed) {
			in.keepVoucher(answer, merged)
			in.proposed, in.acks = merged, nil
			m.propose(in)
		}
		return
	}
	isCounted := slices.ContainsFunc(in.acks, func(s protocol.Seal) bool { return s.Card == n.Seal.Card })
	if isCounted || !slices.EqualFunc(inputsOf(in.proposed), n.Inputs, protocol.Input.Same) {
		return
	}
	in.acks = append(in.acks, n.Seal)
	if len(in.acks) < m.genesis.Charter().Quorum.Size(len(in.Committee)) {
		return
	}
	author, _ := m.host.Author()
	decision := protocol.Note{Kind: protocol.Decided, Inputs: inputsOf(in.proposed), Acks: in.acks}.ByClient(m.genesis.Network(), in.id, author.Identity)
	in.Decision, in.Learnt, in.dirty, in.decidedAt = &decision, in.proposed, true, m.now
	m.reportResult(in)
	m.checkForFork(in, decision)
	m.announce(in)
}

// announce sends the decision to each peer that has not confirmed it. That includes
// other clients, for a while: if every replica lies, only they can see the fork.
func (m *Machine) announce(in *instance) {
	if in.Decision == nil {
		return
	}
	unaware := slices.DeleteFunc(slices.Clone(m.connected), func(peer protocol.PeerKey) bool {
		serves := slices.ContainsFunc(in.Committee, func(c protocol.Card) bool { return c.PeerKey == peer })
		return slices.Contains(in.informed, peer) || !serves && m.now > in.decidedAt+announceTicks || !m.door.mayRead(peer)
	})
	if len(unaware) > 0 {
		m.send(in, *in.Decision, nil, unaware...)
	}
}

// onDecisionReceived notes that a peer has confirmed this client's decision, and forgets those that have disconnected.
func (m *Machine) onDecisionReceived(in *instance, from protocol.PeerKey) {
	in.informed = slices.DeleteFunc(in.informed, func(p protocol.PeerKey) bool { return p == from || !slices.Contains(m.connected, p) })
	in.informed = append(in.informed, from)
}

// onDecision checks another client's decision for a fork, and confirms that it arrived.
func (m *Machine) onDecision(from protocol.PeerKey, decision Message) {
	in := m.find(decision.Instance.ID(m.genesis.Network()))
	if in == nil {
		in = m.openAsReplica(decision.Instance)
	}
	if in != nil {
		m.checkForFork(in, *decision.Note)
	}
	m.outbox = append(m.outbox, envelope{to: []protocol.PeerKey{from}, Message: Message{Instance: decision.Instance}})
}

// checkForFork convicts each replica that acknowledged two incomparable decisions. Two quorums always share one.
func (m *Machine) checkForFork(in *instance, decision protocol.Note) {
	isNew := true
	for _, other := range in.decisions {
		above, below := protocol.Contains(decision.Inputs, other.Inputs), protocol.Contains(other.Inputs, decision.Inputs)
		if above == below {
			isNew = false // it equals the other, or is incomparable with it
		}
		if above || below {
			continue
		}
		for _, seal := range decision.Acks {
			if i := slices.IndexFunc(other.Acks, func(s protocol.Seal) bool { return s.Card == seal.Card }); i >= 0 {
				acks := []protocol.Note{protocol.NewAck(other.Inputs, other.Acks[i]), protocol.NewAck(decision.Inputs, seal)}
				m.accuse(in, m.genesis.Accuse(in.Instance, protocol.ConflictingAcks, acks...))
			}
		}
	}
	// Only decisions that extend the chain are kept, which bounds them. This peer's own is kept even if it forks,
	// so that later decisions are compared with it too.
	if isNew || decision.Seal.Card.PeerKey == m.self && len(in.decisions) <= protocol.MaxInputs {
		in.decisions = append(in.decisions, decision)
	}
}
