// Package prober is the role that finds out which members sign. It takes no member's word for that. It watches the
// replies to this peer's proposals, and sends a probe to a member that has shown nothing for a while. A probe is a
// plain proposal of the learnt value, the same as a read at rest, so every release answers it.
//
// It owns what was last seen of each connected member, and only reads the ledger. No other role
// depends on it: its verdicts are for the operator. It keeps two invariants:
//
//   - A member cannot pass for a signer by repeating old statements. One counts only
//     if it answers a probe, or is on a larger value than the member's earlier ones.
//   - A probe brings a member no entry that is not certified.
package prober

import (
	"io"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

const (
	// IntervalTicks is how long a member's answer stands before it is probed again.
	IntervalTicks = 40
	// PatienceTicks is how long a member may leave its probes unanswered, and still count as a signer.
	PatienceTicks = 100

	resendTicks = 20
	maxOpen     = 16 // probes whose answer still counts
)

// Verdict is what the prober has seen of a member. Only one of the fields is set, and none before its first answer is due.
type Verdict struct {
	Signs    bool
	Declines bool // it answers with no statement
	Silent   bool // it has given no valid statement for PatienceTicks
}

// Prober is the role's state.
type Prober struct {
	ledger   *ledger.Ledger
	contacts *contact.Table
	out      *outbox.Outbox
	witness  *witness.Witness
	random   io.Reader
	now      uint64 // in ticks

	members map[signed.PeerKey]*member
}

type member struct {
	verdict Verdict
	latest  *signed.Statement // the last one that counted
	probes  []signed.Hash     // the latest, oldest first. One is removed once it is answered
	nextAt  uint64            // when to probe
	dueAt   uint64            // when it counts as silent; 0 while no answer is awaited
}

// New returns a prober that does nothing until it is ticked.
func New(l *ledger.Ledger, contacts *contact.Table, out *outbox.Outbox, w *witness.Witness, random io.Reader) *Prober {
	return &Prober{ledger: l, contacts: contacts, out: out, witness: w, random: random, members: map[signed.PeerKey]*member{}}
}

// Verdict returns what has been seen of the member that has this key, since it connected.
func (p *Prober) Verdict(key signed.PeerKey) Verdict {
	if m := p.members[key]; m != nil {
		return m.verdict
	}
	return Verdict{}
}

// Tick probes the connected members whose turn has come, present and upcoming, and forgets all other peers.
func (p *Prober) Tick() {
	p.now++
	joined, watched := p.ledger.JoinedConfiguration(), map[signed.PeerKey]bool{}
	for _, id := range slices.Concat(p.ledger.CertifiedConfiguration().Members(), joined.Members()) {
		card, _ := joined.Card(id)
		if c := p.contacts.Find(card.PeerKey); c == nil || !c.Connected || p.ledger.Accuses(id) {
			continue
		}
		watched[card.PeerKey] = true
		m := p.member(card.PeerKey)
		if m.dueAt != 0 && p.now >= m.dueAt {
			m.verdict = Verdict{Silent: true}
		}
		if p.now >= m.nextAt {
			p.probe(card.PeerKey, m)
		}
	}
	maps.DeleteFunc(p.members, func(key signed.PeerKey, _ *member) bool { return !watched[key] })
}

func (p *Prober) member(key signed.PeerKey) *member {
	if p.members[key] == nil {
		p.members[key] = &member{}
	}
	return p.members[key]
}

func (p *Prober) probe(to signed.PeerKey, m *member) {
	var nonce signed.Salt
	if _, err := io.ReadFull(p.random, nonce[:]); err != nil {
		return
	}
	var knownLeaf signed.PeerKey
	if m.latest != nil {
		knownLeaf = m.latest.Leaf
	}
	learnt := p.ledger.Learnt()
	proposal := wire.NewProposal(nonce, p.ledger.Base(), p.ledger.Describe(learnt, nil), knownLeaf)
	p.out.Send(wire.RouteRounds, to, &wire.Message{Proposal: proposal})

	m.probes = append(m.probes[max(len(m.probes)+1-maxOpen, 0):], proposal.Hash(p.ledger.Genesis().Network(), learnt.Root()))
	m.nextAt = p.now + resendTicks
	if m.dueAt == 0 {
		m.dueAt = p.now + PatienceTicks
	}
}

// OnReply watches a reply.
func (p *Prober) OnReply(from *contact.Contact, in wire.Input) {
	s := in.Message.Reply.Statement
	if s == nil {
		if m := p.members[from.Key]; m != nil && len(in.Remarks.Refusal.Keys) == 0 {
			p.note(m, Verdict{Declines: true}, nil)
		}
		return
	}
	if card, named := p.ledger.JoinedConfiguration().Card(s.Replica); !named || card.PeerKey != from.Key {
		return
	}
	m := p.member(from.Key)
	probe := slices.Index(m.probes, s.Proposal)
	if probe >= 0 {
		m.probes = slices.Delete(m.probes, probe, probe+1)
	}
	isNew := probe >= 0 || m.latest == nil || s.Size > m.latest.Size
	if isNew && p.isByCurrentKey(m, s, in.Chains) {
		p.note(m, Verdict{Signs: true}, s)
	}
}

// isByCurrentKey reports whether a statement's leaf is the member's, and of no past period.
func (p *Prober) isByCurrentKey(m *member, s *signed.Statement, sent wire.Chains) bool {
	if s.Period < p.ledger.CertifiedConfiguration().Period() {
		return false
	}
	sameLeaf := m.latest != nil && m.latest.Leaf == s.Leaf && m.latest.Period == s.Period
	return sameLeaf || p.witness.FindChain(s, sent) != nil
}

func (p *Prober) note(m *member, verdict Verdict, s *signed.Statement) {
	m.verdict, m.latest, m.nextAt, m.dueAt = verdict, s, p.now+IntervalTicks, 0
}
