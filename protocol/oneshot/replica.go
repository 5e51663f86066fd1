package oneshot

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// openAsReplica opens an instance if this peer is in its committee.
func (m *Machine) openAsReplica(of protocol.Instance) *instance {
	if !slices.ContainsFunc(of.Committee, func(c protocol.Card) bool { return c.PeerKey == m.self }) || !m.host.IsCommittee(of.Committee) {
		return nil
	}
	return m.open(of)
}

// onProposal adds a proposal to the ledger, and acknowledges it only if it is the whole ledger. The ledger only grows, so any
// two ACKs are comparable. If a client has two inputs, the NACK shows the proposer the other one, and that is the proof.
func (m *Machine) onProposal(from protocol.PeerKey, proposal Message) {
	of := proposal.Instance
	if !m.door.isInForce(proposal.Note.Seal.Card.PeerKey, of.Name) {
		return // before the instance is opened, since that could push out another
	}
	in := m.openAsReplica(of)
	if in == nil {
		return
	}
	m.addToLedger(in, proposal, func(input protocol.Input) bool { return m.door.isInForce(input.Client, of.Name) })
	if len(in.Ledger) == 0 {
		return // a note has at least one input
	}
	if ledger := inputsOf(in.Ledger); slices.EqualFunc(ledger, proposal.Note.Inputs, protocol.Input.Same) {
		m.send(in, protocol.NewAck(ledger, protocol.Seal{}), nil, from)
	} else {
		m.send(in, protocol.Note{Kind: protocol.Nack, Inputs: ledger}, in.Ledger, from)
	}
}

func (m *Machine) addToLedger(in *instance, from Message, takes func(protocol.Input) bool) {
	merged, _ := m.merge(in, in.Ledger, from, takes)
	in.dirty, in.Ledger = in.dirty || len(merged) > len(in.Ledger), merged
}
