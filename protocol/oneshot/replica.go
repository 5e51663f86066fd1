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
	in := m.openAsReplica(proposal.Instance)
	if in == nil {
		return
	}
	merged, _ := m.merge(in, in.Ledger, proposal)
	in.dirty, in.Ledger = in.dirty || len(merged) > len(in.Ledger), merged
	if ledger := inputsOf(merged); slices.EqualFunc(ledger, proposal.Note.Inputs, protocol.Input.Same) {
		m.send(in, protocol.NewAck(ledger, protocol.Seal{}), nil, from)
	} else {
		m.send(in, protocol.Note{Kind: protocol.Nack, Inputs: ledger}, merged, from)
	}
}
