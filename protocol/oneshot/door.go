package oneshot

import (
	"errors"
	"maps"
	"slices"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol"
)

// On version 2 an input is genuine if its client signed it, and grants decide only who takes it:
//
//   - From a proposal, a replica takes an input if its client's grant is in force, and covers the instance's name.
//   - From the NACK of an unaccused replica of the committee, anyone takes an input whose client ever had such a grant.
//
// The second rule keeps the instance live. A replica that took an input before its client was revoked can acknowledge no
// value without it, so the others must take it too. The proposer therefore forwards the NACK, which vouches for the input.
// A key that never had a grant gets in by neither rule. What an honest replica holds passes the second at every peer
// that has caught up, so a lag only delays.

// door says who has which right, by what the peer has learnt.
type door interface {
	// checkOwn says why this peer may give no input to an instance of this name.
	checkOwn(name string) error
	isInForce(client protocol.PeerKey, name string) bool
	wasEverGranted(client protocol.PeerKey, name string) bool
	isAccused(replica protocol.ReplicaID) bool
	mayRead(peer protocol.PeerKey) bool
}

var core = protocol.Driver(driver.Key{})

func doorOf(g *protocol.Genesis, host Host) (door, error) {
	if g.Version() == 1 || g.Charter().Writers == protocol.OpenWriters {
		return openDoor{}, nil
	}
	switch host := host.(type) {
	case *protocol.Peer:
		return peerDoor{host}, nil
	case door:
		return host, nil
	}
	return nil, errors.New("this network's grants are in its value, so the host of one-shot agreement must be a peer")
}

// openDoor is for open writers, and for version 1, where a genuine input carries its grant.
type openDoor struct{}

func (openDoor) checkOwn(string) error                        { return nil }
func (openDoor) isInForce(protocol.PeerKey, string) bool      { return true }
func (openDoor) wasEverGranted(protocol.PeerKey, string) bool { return true }
func (openDoor) isAccused(protocol.ReplicaID) bool            { return false }
func (openDoor) mayRead(protocol.PeerKey) bool                { return true }

type peerDoor struct{ peer *protocol.Peer }

func (d peerDoor) checkOwn(name string) error           { return core.CheckOwnInput(d.peer, name) }
func (d peerDoor) isAccused(id protocol.ReplicaID) bool { return core.Accuses(d.peer, id) }
func (d peerDoor) mayRead(key protocol.PeerKey) bool    { return core.MayRead(d.peer, key) }

func (d peerDoor) isInForce(client protocol.PeerKey, name string) bool {
	_, inForce := core.InputRights(d.peer, client, name)
	return inForce
}

func (d peerDoor) wasEverGranted(client protocol.PeerKey, name string) bool {
	ever, _ := core.InputRights(d.peer, client, name)
	return ever
}

// checkOwnRight lets a client that has lost its grant still ask for a result that it has.
func (m *Machine) checkOwnRight(of protocol.Instance, mayWrite bool) error {
	err := m.door.checkOwn(of.Name)
	if in := m.find(of.ID(m.genesis.Network())); err != nil && in != nil && in.Decision != nil {
		return nil
	}
	if err == nil && !mayWrite {
		return protocol.ErrNoGrant
	}
	return err
}

// takesFromNack returns the second rule, for the NACK of a replica of the committee.
func (m *Machine) takesFromNack(of protocol.Instance, nack *protocol.Note) func(protocol.Input) bool {
	vouches := !m.door.isAccused(nack.Seal.Card.ID())
	return func(input protocol.Input) bool {
		return m.door.isInForce(input.Client, of.Name) || vouches && m.door.wasEverGranted(input.Client, of.Name)
	}
}

// takeVouched adds to this replica's ledger those inputs of another's NACK that no proposal could bring.
func (m *Machine) takeVouched(answer Message) {
	if answer.Note.Kind != protocol.Nack {
		return
	}
	takes := m.takesFromNack(answer.Instance, answer.Note)
	needsVoucher := func(input protocol.Input) bool {
		return !m.door.isInForce(input.Client, answer.Instance.Name) && takes(input)
	}
	if !slices.ContainsFunc(answer.Note.Inputs, needsVoucher) {
		return
	}
	if in := m.openAsReplica(answer.Instance); in != nil {
		m.addToLedger(in, answer, needsVoucher)
	}
}

// keepVoucher remembers a NACK for each input that it adds to the proposal.
func (in *instance) keepVoucher(nack Message, merged []Value) {
	if in.vouchers == nil {
		in.vouchers = map[protocol.PeerKey]Message{}
	}
	for _, v := range merged {
		if _, kept := in.vouchers[v.Client]; !kept && v.Client != in.Own.Client {
			in.vouchers[v.Client] = nack
		}
	}
}

// dropUnvouched takes out of the proposal each input whose client has lost its grant, and whose voucher is accused by now.
// The replicas would refuse it. If an honest one holds it, that one's NACK brings it back.
func (m *Machine) dropUnvouched(in *instance) {
	kept := slices.DeleteFunc(slices.Clone(in.proposed), func(v Value) bool {
		voucher, has := in.vouchers[v.Client]
		return has && !m.takesFromNack(in.Instance, voucher.Note)(v.Input)
	})
	if len(kept) == len(in.proposed) {
		return
	}
	in.proposed, in.acks = kept, nil
	maps.DeleteFunc(in.vouchers, func(client protocol.PeerKey, _ Message) bool {
		return !slices.ContainsFunc(kept, func(v Value) bool { return v.Client == client })
	})
}

// forwardVouchers sends ahead of a proposal the NACKs that vouch for inputs of clients that have lost their grants.
func (m *Machine) forwardVouchers(in *instance, to []protocol.PeerKey) {
	var sent []*protocol.Note
	for _, v := range in.proposed {
		voucher, has := in.vouchers[v.Client]
		if has && !m.door.isInForce(v.Client, in.Name) && !slices.Contains(sent, voucher.Note) {
			sent = append(sent, voucher.Note)
			m.outbox = append(m.outbox, envelope{to: to, Message: voucher})
		}
	}
}
