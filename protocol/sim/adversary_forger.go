package sim

import (
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// forger is a client that overhears every message, and sends whatever it can build from them.
type forger struct {
	*process
	heard     []*protocol.Message
	decisions []protocol.Decision
	testimony []testimony
}

// testimony is an honest replica's statement, with the value that it signed and the proposal that it answered.
type testimony struct {
	protocol.Testimony
	card  protocol.Card
	value trie.Trie
	asked *protocol.Proposal
}

func addForger(w *world) {
	f := &forger{process: w.addProcess("forger")}
	f.side, f.rewrite, f.isStranger = bothSides, sendNothing, true
	w.network.taps = append(w.network.taps, f.hear)
	tricks := []func() *protocol.Message{f.replay, f.forgeDecision, f.forgeAccusation, f.forgeChange, f.craftProposal, f.flood}
	for range 25 {
		w.after(w.upTo(warmUp+1200), func() {
			m := pick(w, tricks)()
			if m != nil && f.isUp() {
				f.hasShownDigests = f.hasShownDigests || m.Survey != nil
				route := pick(w, []protocol.Route{protocol.RouteRounds, protocol.RouteRounds, protocol.RouteDecisions})
				w.transmit(f.process, protocol.Envelope{Route: route, To: pick(w, w.processes).address(), Message: m}.Packet())
			}
		})
	}
}

func (f *forger) hear(from *process, e protocol.Envelope) {
	f.heard, f.decisions = append(f.heard, e.Message), append(f.decisions, e.Message.Decisions...)
	if reply := e.Message.Reply; reply != nil && reply.Statement != nil && e.Answers != nil && from.isHonest() && !from.isOutlined(reply) {
		value, _ := from.peer.Open(reply.Value)
		signed := protocol.Testimony{Statement: *reply.Statement, Chain: from.key.Chain()}
		f.testimony = append(f.testimony, testimony{signed, from.card(), f.world.truth.copyOf(value), e.Answers})
	}
}

func (f *forger) replay() *protocol.Message {
	if len(f.heard) == 0 {
		return nil
	}
	return pick(f.world, f.heard)
}

// forgeDecision passes any few statements off as a certificate, or moves a real one to another value.
func (f *forger) forgeDecision() *protocol.Message {
	w := f.world
	if len(f.decisions) > 0 && w.chance(0.4) {
		moved := protocol.Decision{Certificate: pick(w, f.decisions).Certificate, Value: pick(w, f.decisions).Value}
		return &protocol.Message{Decisions: []protocol.Decision{moved}}
	}
	if len(f.testimony) == 0 {
		return nil
	}
	picked := []testimony{pick(w, f.testimony)}
	for range w.random.IntN(6) {
		t := pick(w, f.testimony)
		isNew := !slices.ContainsFunc(picked, func(other testimony) bool { return other.Replica == t.Replica })
		if isNew || w.chance(0.1) {
			picked = append(picked, t)
		}
	}
	slices.SortFunc(picked, func(a, b testimony) int { return byReplica(a.Statement, b.Statement) })
	m := &protocol.Message{Decisions: []protocol.Decision{{Value: protocol.Diff{Keys: picked[0].value.Keys()}}}}
	for _, t := range picked {
		m.Chains = append(m.Chains, &protocol.KeyChain{Card: t.card, Chain: t.Chain})
		m.Decisions[0].Certificate = append(m.Decisions[0].Certificate, t.Statement)
	}
	return m
}

func byReplica(a, b protocol.Statement) int { return a.Replica.Compare(b.Replica) }

// forgeAccusation dresses honest statements up as each offence.
func (f *forger) forgeAccusation() *protocol.Message {
	w := f.world
	if len(f.testimony) == 0 {
		return nil
	}
	t, entry := pick(w, f.testimony), f.newEntry(w.chance(0.5))
	key, _ := entry.Key()
	padded := t.value.Union(trie.Of(key))
	proof := &protocol.Proof{
		Network: w.genesis.Network(), Accused: t.card.ID(), Card: t.card, Statements: []protocol.Testimony{t.Testimony},
		Entry: entry.Header, Present: new(padded.Prove(key)), Absent: new(t.value.Prove(key)),
	}
	proof.Offence = pick(w, []protocol.Offence{protocol.Equivocation, protocol.Omission, protocol.Forgery})
	switch proof.Offence {
	case protocol.Equivocation:
		proof.Statements = append(proof.Statements, pick(w, f.testimony).Testimony)
		if w.chance(0.5) {
			proof.Entry, proof.Present, proof.Absent = nil, nil, nil
		}
	case protocol.Omission:
		proof.Source = &protocol.Source{Root: padded.Root(), Nonce: pick(w, []*protocol.Salt{nil, &t.asked.Nonce})}
	case protocol.Forgery:
		proof.Absent = nil
	}
	return &protocol.Message{Proofs: []*protocol.Proof{proof}}
}

// forgeChange evicts with no proof, promotes a stranger, invents a parent, or signs for the administrators.
func (f *forger) forgeChange() *protocol.Message {
	w := f.world
	victims := w.filter(func(p *process) bool { return p.key != nil && p.isHonest() && p.thief == nil })
	if len(victims) == 0 {
		return nil
	}
	victim := pick(w, victims).id()
	removal := must(w.genesis.NewChange(nil, []protocol.Mark{protocol.Remove(victim)}, w.administrators[0]))
	entry := pick(w, []protocol.Entry{
		w.genesis.NewRepair(nil, protocol.Evicted, victim),
		w.genesis.NewRepair(nil, protocol.Promoted, victim),
		w.genesis.NewRepair([]protocol.Hash{{7}}, protocol.Evicted, victim),
		w.genesis.NewRepair([]protocol.Hash{{7}}, protocol.Promoted, protocol.Hash{9}),
		f.signForAdministrators(removal),
	})
	// In version 2 the forged change has the ID of the one that the administrators may yet approve.
	return f.propose(entry, w.genesis.Version() == 1 || len(entry.Body) == 0)
}

// signForAdministrators puts the forger's signature in the place of the one administrator's.
func (f *forger) signForAdministrators(change protocol.Entry) protocol.Entry {
	if len(change.Body) == 0 {
		signed := change.Header[:len(change.Header)-65]
		signature := f.identity.Sign(signed)
		return protocol.Entry{Header: slices.Concat(signed, []byte{0}, signature[:])}
	}
	network, key, subject := f.world.genesis.Network(), f.address(), change.Body[:len(change.Body)-97]
	signature := f.identity.Sign(slices.Concat([]byte("rala/approval/2\x00"), network[:], subject))
	return protocol.Entry{Header: change.Header, Body: slices.Concat(subject, []byte{1}, key[:], signature[:])}
}

// craftProposal tries to get a statement that omits or forges: with an invalid
// entry, with a key that is not its entry's, or with a base beyond its value.
func (f *forger) craftProposal() *protocol.Message {
	w := f.world
	valid := w.chance(0.5)
	m := f.propose(f.newEntry(valid), !valid)
	if key := &m.Proposal.Value.Keys[0]; w.chance(0.3) {
		*key = trie.NewKey(key.Kind(), key.Height()+1, key.ID())
		w.truth.illegal = append(w.truth.illegal, *key)
	}
	if len(f.decisions) > 0 && w.chance(0.5) {
		m.Proposal.Base = []protocol.Hash{pick(w, f.decisions).Certificate[0].Root}
	}
	return m
}

// flood sends more valid entries than a small backlog has room for.
func (f *forger) flood() *protocol.Message {
	m := new(protocol.Message)
	for range 1 + f.world.random.IntN(6) {
		m.Entries = append(m.Entries, f.newEntry(true))
	}
	return m
}

func (f *forger) newEntry(valid bool) protocol.Entry {
	entry := f.world.newEntry(f.identity, f.world.random.Uint64N(1000))
	if !valid {
		breakSignature(entry)
	}
	return entry
}

func (f *forger) propose(entry protocol.Entry, illegal bool) *protocol.Message {
	key, _ := entry.Key()
	if illegal {
		f.world.truth.illegal = append(f.world.truth.illegal, key)
	}
	return &protocol.Message{
		Entries:  []protocol.Entry{entry},
		Proposal: &protocol.Proposal{Nonce: f.world.newSalt(), Value: protocol.Diff{Keys: []trie.Key{key}}},
	}
}
