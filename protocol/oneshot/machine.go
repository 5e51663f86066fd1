// Package oneshot is accountable one-shot lattice agreement, in which clients may lie as well as
// replicas. Each client gives an instance one input, and learns a set of inputs or accuses someone.
//
// A client proposes the inputs that it knows. A replica adds them to its ledger, and sends an ACK if the proposal
// is the whole ledger, or else a NACK with the ledger. The client proposes again, and decides on a quorum of ACKs.
//
// A [Machine] owns the records under [protocol.OneShotSpace]. Like package protocol it has no I/O, clock or goroutine.
// These invariants keep an honest peer from being convicted, whatever crashes:
//
//   - A client has one input for an instance, and a replica's ledger only grows.
//   - Both are synced to the disk before anything that depends on them is signed.
//   - An instance that is dropped from memory leaves a tombstone, and never starts again.
//
// Where grants can be revoked, authority decides only which inputs a peer takes, and convicts nobody: see door.go.
//
// Deprecated: This package is exported only for package node. Use package client's OneShot.
package oneshot

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// Why an input is refused. Nothing has been sent in any of these cases.
var (
	errSecondInput = errors.New("this node has given the instance another input, and a second would convict it")
	ErrDropped     = errors.New("this node has dropped the instance, to make room for newer ones")
	errBadInput    = errors.New("bad input")
)

// Host is the peer that a machine belongs to. A [protocol.Peer] is one.
type Host interface {
	Author() (author protocol.Author, mayWrite bool)
	IsCommittee(cards []protocol.Card) bool
	Seal(instance protocol.Hash, n protocol.Note) (sealed protocol.Note, signs bool)
}

// Machine is a peer's part in all instances, as a client and as a replica. It is not safe for concurrent use.
type Machine struct {
	genesis *protocol.Genesis
	host    Host
	door    door
	self    protocol.PeerKey
	disk    protocol.Disk
	now     uint64 // in ticks

	live      []*instance // the least recently used first
	writes    []protocol.Write
	connected []protocol.PeerKey
	outbox    []envelope
	outcome   Outcome
	err       error
}

// envelope is a message in the outbox. Its note is signed only in Flush, after the state that it depends on is synced.
type envelope struct {
	to []protocol.PeerKey
	in *instance
	Message
}

// Result is how an instance ended for this client: with inputs, or else with a proof.
// It has neither if the client lost its grant first. Others may still learn its input then.
type Result struct {
	Instance protocol.Hash
	Inputs   []Value
	Proof    *protocol.Proof
}

// Value is an input with its value.
type Value struct {
	protocol.Input
	Value protocol.HexBytes `json:"value"`
}

// Outcome is the results and proofs since the last [Machine.Flush].
type Outcome struct {
	Results []Result
	Proofs  []*protocol.Proof // for the host to publish
}

// New starts a machine from what its disk holds under [protocol.OneShotSpace].
func New(g *protocol.Genesis, host Host, disk protocol.Disk) (*Machine, error) {
	author, _ := host.Author()
	door, err := doorOf(g, host)
	if err != nil {
		return nil, err
	}
	m := &Machine{genesis: g, host: host, door: door, self: author.Identity.Public(), disk: disk}
	return m, m.restore()
}

// Propose gives the instance this peer's input. The same input again asks for the result again.
func (m *Machine) Propose(of protocol.Instance, value []byte) error {
	author, mayWrite := m.host.Author()
	err := of.Check()
	switch {
	case err != nil:
		return fmt.Errorf("%w: %w", errBadInput, err)
	case len(value) > maxValueBytes:
		return fmt.Errorf("%w: it has %d bytes, and the limit is 1 KiB", errBadInput, len(value))
	}
	if err := m.checkOwnRight(of, mayWrite); err != nil {
		return err
	}
	in := m.open(of)
	if in == nil {
		return cmp.Or(m.err, ErrDropped)
	}
	input := m.genesis.NewInput(in.id, author, value)
	if in.Own == nil {
		in.Own, in.dirty = &Value{input, value}, true
		in.proposed = []Value{*in.Own}
	} else if !in.Own.Same(input) {
		return errSecondInput
	}
	m.reportResult(in)
	m.propose(in)
	return nil
}

// Receive takes a message from another peer.
func (m *Machine) Receive(from protocol.PeerKey, c Checked) {
	in, n := m.find(c.message.Instance.ID(m.genesis.Network())), c.message.Note
	switch {
	case c.proof != nil:
		m.accuse(in, c.proof)
	case n == nil && in != nil:
		m.onDecisionReceived(in, from)
	case n == nil: // confirms a decision of an instance that this peer no longer has
	case n.Kind == protocol.Proposed:
		m.onProposal(from, c.message)
	case n.Kind == protocol.Decided:
		m.onDecision(from, c.message)
	case !slices.Contains(c.message.Instance.Committee, n.Seal.Card):
	default:
		m.takeVouched(c.message)
		if in != nil && in.isProposing() {
			m.onAnswer(in, c.message)
		}
	}
}

// Connected tells the machine that a peer can be reached, perhaps after a restart.
func (m *Machine) Connected(peer protocol.PeerKey) {
	m.Disconnected(peer)
	m.connected = append(m.connected, peer)
}

// Disconnected tells the machine to forget a peer.
func (m *Machine) Disconnected(peer protocol.PeerKey) {
	isIt := func(p protocol.PeerKey) bool { return p == peer }
	m.connected = slices.DeleteFunc(m.connected, isIt)
	for _, in := range m.live {
		in.informed = slices.DeleteFunc(in.informed, isIt)
	}
}

const resendTicks = 10

// Tick tells the machine that [protocol.TickMillis] have passed. It only repeats what may have been lost.
func (m *Machine) Tick() {
	m.now++
	if m.now%resendTicks == 0 {
		for _, in := range m.live {
			m.propose(in)
			m.announce(in)
		}
	}
}

// Flush stores, signs and sends, in that order. After an error the machine must not be used again.
func (m *Machine) Flush(send func(to protocol.PeerKey, data []byte)) (Outcome, error) {
	m.persist()
	// A message to this peer itself is handled at once, and may cause more writes and messages.
	for len(m.outbox) > 0 && m.err == nil {
		outbox := m.outbox
		m.outbox = nil
		for _, e := range outbox {
			if ready := m.seal(&e); ready {
				m.deliver(e, send)
			}
		}
		m.persist()
	}
	outcome := m.outcome
	m.outcome = Outcome{}
	return outcome, m.err
}

// seal signs the envelope's note, unless it is signed already. It is false if this replica must not sign.
func (m *Machine) seal(e *envelope) bool {
	if e.Note == nil || e.Note.Seal.Card != (protocol.Card{}) {
		return true
	}
	author, _ := m.host.Author()
	sealed, signs := protocol.Note{}, true
	if e.Note.Kind == protocol.Proposed {
		sealed = e.Note.ByClient(m.genesis.Network(), e.in.id, author.Identity)
	} else {
		sealed, signs = m.host.Seal(e.in.id, *e.Note)
	}
	e.Note = &sealed
	return signs
}

func (m *Machine) deliver(e envelope, send func(protocol.PeerKey, []byte)) {
	data := e.Encode()
	for _, to := range e.to {
		if to == m.self {
			m.Receive(to, Checked{message: e.Message})
		} else if e.Note == nil || m.door.mayRead(to) {
			send(to, data)
		}
	}
}

// send queues a note for the next flush.
func (m *Machine) send(in *instance, n protocol.Note, values []Value, to ...protocol.PeerKey) {
	e := envelope{to, in, Message{Instance: in.Instance, Note: &n}}
	for _, v := range values {
		e.Values = append(e.Values, v.Value)
	}
	m.outbox = append(m.outbox, e)
}

// accuse passes a proof to the host, and ends the instance with it if it convicts a replica of the
// committee or a client with two inputs. The instance is nil if this peer has no part in it.
func (m *Machine) accuse(in *instance, proof *protocol.Proof) {
	// Anyone can make up client keys and convict them. Such proofs must not fill the host's store, or end an honest client's instance.
	if in != nil || !proof.Card.IsClient() {
		m.outcome.Proofs = append(m.outcome.Proofs, proof)
	}
	if in != nil && in.proof == nil && (slices.Contains(in.Committee, proof.Card) || proof.Offence == protocol.DoubleInput) {
		in.proof = proof
		m.reportResult(in)
	}
}

// reportResult adds the instance's result to the outcome, if this peer gave it an input and it has ended.
func (m *Machine) reportResult(in *instance) {
	if in.Own != nil && in.Decision != nil {
		m.outcome.Results = append(m.outcome.Results, Result{Instance: in.id, Inputs: in.Learnt})
	} else if in.Own != nil && in.proof != nil {
		m.outcome.Results = append(m.outcome.Results, Result{Instance: in.id, Proof: in.proof})
	}
}
