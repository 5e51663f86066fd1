package protocol

import (
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

// Signer is a replica's forward-secure key. [keys.Store] is one.
type Signer interface {
	Public() keys.PublicKey
	Period() uint32
	// Used reports whether Evolve was ever called.
	Used() bool
	Destroyed() bool
	Leaf() keys.PublicKey
	Chain() keys.Chain
	Sign(message []byte) keys.Signature
	// Evolve and Destroy return once their effect would outlast a power cut.
	Evolve(period uint32) error
	Destroy() error
}

const (
	maxAsksPerContact = 16
	maxReplyDecisions = 32
	maxReplyEntries   = 1024
	maxRepeatedBytes  = 2 << 10
)

type replica struct {
	key    Signer // nil if the peer can never be a replica
	id     ReplicaID
	chain  *KeyChain
	asks   []ask
	synced trie.Trie // as much of the joined value as would outlast a power cut

	refusal string           // why it will never sign again
	unheard map[PeerKey]bool // the members that have yet to say what it signed last
}

// ask is a proposal that has been joined whole and awaits its statement.
type ask struct {
	from     *contact // nil for the peer's own
	proposal *Proposal
	value    trie.Trie
	holds    uint64 // the size of the largest certified value that it names
}

func (r *replica) is(id ReplicaID) bool { return r.key != nil && r.id == id }

func (r *replica) isSound() bool { return r.key != nil && !r.key.Destroyed() && r.refusal == "" }

func (p *Peer) onProposal(from *contact, proposal *Proposal) {
	p.run(from, &task{bytes: proposal.Value.bytes(), reads: true, attempt: func() (need, error) {
		_, _, hasBase := p.openAnchors(proposal.Base)
		anchored, holds, hasAnchors := p.openAnchors(proposal.Value.Anchors)
		if !hasBase || !hasAnchors {
			return need{history: true}, nil
		}
		if missing := p.lacking(proposal.Value.Keys); len(missing) > 0 {
			return need{entries: missing}, nil
		}
		if from.asks == maxAsksPerContact {
			return need{}, nil
		}
		if value, opened := p.extend(anchored, proposal.Value.Keys); opened {
			from.asks++
			p.replica.asks = append(p.replica.asks, ask{from, proposal, value, holds})
		}
		return need{}, nil
	}})
}

// signs reports whether the peer would answer a proposal with a statement.
func (p *Peer) signs() bool {
	return p.replica.isSound() && !p.isRecalling() && p.configuration(p.joined).marks[p.replica.id].isIncluded()
}

// persist does what must come before a signature, in the order that keeps an
// honest replica unconvicted: the value is on disk, and then the key evolves.
func (p *Peer) persist() error {
	r := &p.replica
	p.stageValue()
	p.stageLandmark()
	period := p.configuration(p.joined).period()
	signing := len(r.asks) > 0 && p.signs()
	hasKey := r.key != nil && !r.key.Destroyed()
	retiring := hasKey && p.configuration(p.history.learnt).marks[r.id].isExcluded()
	evolving := hasKey && (r.key.Period() < period || signing && !r.key.Used())

	sync := retiring || evolving || signing && r.synced.Root() != p.joined.Root()
	if err := p.disk.commit(sync); err != nil {
		return err
	}
	if !p.disk.unsynced {
		r.synced = p.joined
	}
	switch {
	case retiring:
		return r.key.Destroy()
	case evolving:
		r.chain = nil
		return r.key.Evolve(period)
	}
	return nil
}

// answer replies to the joined proposals, right after persist. It reports
// whether one was the peer's own, which gives the client more to do.
func (p *Peer) answer() (own bool) {
	r := &p.replica
	if len(r.asks) == 0 || p.isRecalling() {
		return false
	}
	value, signs := p.joined, p.signs()
	if signs && r.chain == nil {
		r.chain = &KeyChain{Card{r.key.Public(), p.self()}, r.key.Chain()}
	}
	asks := r.asks
	r.asks = nil
	for _, a := range asks {
		var statement *Statement
		if signs {
			statement = new(Statement{
				Root: value.Root(), Size: value.Size(), Base: a.proposal.Base,
				Proposal: a.proposal.Hash(p.genesis.network, a.value.Root()),
			}.Signed(p.genesis.network, r.id, r.key))
		}
		if a.from != nil {
			a.from.asks--
			p.reply(a, statement)
		} else if signs {
			own = true
			p.count(sworn{statement, r.chain, value})
		}
	}
	return own
}

func (p *Peer) reply(a ask, statement *Statement) {
	b := p.newParcel(roundBudgetBytes)
	b.Reply = &Reply{statement, p.history.describe(p.joined, nil)}
	if statement != nil && statement.Leaf != a.proposal.knownLeaf {
		b.addChain(p.replica.chain)
	}
	a.from.holds = a.holds
	b.addNews(a.holds, maxReplyDecisions)
	a.from.told = p.history.top()
	if lacks := p.joined.Minus(a.value); lacks.Size() <= maxReplyEntries {
		b.addEntries(p.worthSending(a.from, lacks.Keys()))
	}
	p.outbox = append(p.outbox, Envelope{RouteRounds, a.from.key, b.Message, a.proposal})
}

// worthSending leaves out the large entries that a member is being sent by their
// authors, who propose to every member. If one does not arrive, it asks.
func (p *Peer) worthSending(to *contact, keys []trie.Key) []trie.Key {
	if len(keys) == 0 || !p.isMember(to) {
		return keys
	}
	return slices.DeleteFunc(keys, func(key trie.Key) bool { return len(p.lately.entries[key].Body) > maxRepeatedBytes })
}
