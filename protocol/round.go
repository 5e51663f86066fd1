package protocol

import (
	"errors"
	"maps"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

const (
	// maxEagerRetries stops a minority that brings a new entry in every reply from
	// driving the rounds past the honest replicas for ever. Beyond it rounds go
	// out only as resends, so slower replicas answer one that is still counted.
	maxEagerRetries = maxRecent - 8

	firstResendTicks = 5
	lastResendTicks  = 20

	maxProposalDecisions = 8
)

// round is one proposal, sent to every replica that may matter.
type round struct {
	number   uint64
	nonce    Salt
	hash     Hash
	base     []Hash
	value    trie.Trie
	asked    []PeerKey
	answered signers

	own         *Proposal // as the peer put it to itself, if it is a replica
	askedSelfAt uint64    // the size of its joined value when it last did
}

func (c *client) roundsSent() uint64 {
	if len(c.rounds) == 0 {
		return 0
	}
	return c.rounds[len(c.rounds)-1].number + 1
}

func (c *client) roundOf(s *Statement) *round {
	for _, r := range slices.Backward(c.rounds) {
		if r.hash == s.Proposal && slices.Equal(r.base, s.Base) {
			return r
		}
	}
	return nil
}

// roundIsDue never waits for the slowest replica: once a quorum has answered
// and work is left, the union of what they said goes out.
func (p *Peer) roundIsDue() bool {
	c := &p.client
	r := c.current
	if r != nil && p.now >= c.resendAt {
		c.backoff = min(2*c.backoff, lastResendTicks)
		return true
	}
	if r != nil && slices.Equal(r.base, p.history.base()) && changesOf(r.value).Root() == changesOf(p.joined).Root() {
		if c.retries >= maxEagerRetries || !p.isTrustedQuorum(r.base, r.value, r.answered) {
			return false
		}
		c.retries++
	}
	c.backoff = firstResendTicks
	return true
}

// isTrustedQuorum leaves out the signers that are accused by now.
func (p *Peer) isTrustedQuorum(base []Hash, value trie.Trie, signed signers) bool {
	maps.DeleteFunc(signed, func(replica ReplicaID, _ bool) bool { return p.witness.accuses(replica) })
	baseValue, known := p.history.union(base)
	return known && p.genesis.isQuorum(p.configuration(baseValue), p.configuration(value), p.history.shown, signed)
}

func (p *Peer) propose() {
	c := &p.client
	r := &round{number: c.roundsSent(), nonce: p.newSalt(), base: p.history.base(), value: p.joined, answered: signers{}}
	r.hash = proposalHash(p.genesis.network, r.nonce, r.base, r.value.Root())
	c.rounds = slices.Delete(c.rounds, 0, max(len(c.rounds)+1-maxRecent, 0))
	c.spent++
	p.outcome.Rounds++
	c.rounds, c.current, c.resendAt = append(c.rounds, r), r, p.now+c.backoff
	if len(c.reads) > 0 || c.needsFreshening() {
		c.readings, c.reads = append(c.readings, &reading{goal: goal{callers: c.reads, freshens: c.lastTicket}, firstRound: r.number}), nil
	}

	// Other clients' entries go by key alone: their authors have sent them too.
	own := p.newParcel(roundBudgetBytes)
	own.addEntries(c.unsent)
	c.unsent = nil
	diff := p.history.describe(r.value, nil)
	base, config := p.configuration(p.history.learnt), p.configuration(r.value)
	for _, replica := range config.those(MarkKind.isIncluded) {
		if base.marks[replica].isExcluded() || p.witness.accuses(replica) {
			continue
		}
		proposal := &Proposal{Nonce: r.nonce, Base: r.base, Value: diff}
		key := config.cards[replica].PeerKey
		if key == p.self() {
			r.own, r.askedSelfAt = proposal, r.value.Size()
			p.replica.asks = append(p.replica.asks, ask{proposal: proposal, value: r.value})
			continue
		}
		if recent := p.witness.recent[replica]; len(recent) > 0 {
			proposal.knownLeaf = recent[len(recent)-1].Leaf
		}
		to, b := p.contacts.get(key), p.newParcel(roundBudgetBytes)
		b.Entries, b.Proofs, b.Proposal = own.Entries, own.Proofs, proposal
		b.addNews(to.told, maxProposalDecisions)
		to.told = p.history.top()
		r.asked = append(r.asked, key)
		p.send(RouteRounds, key, b.Message)
	}
}

func (p *Peer) onReply(from *contact, reply *Reply, sent map[chainID]*KeyChain) {
	s := reply.Statement
	if s == nil {
		if _, _, known := p.openAnchors(reply.Value.Anchors); !known && !p.disk.mustStop() {
			p.startSurvey(from)
		}
		return
	}
	chain := p.chainFor(s, sent)
	if card, named := p.card(s.Replica); !named || card.PeerKey != from.key || chain == nil {
		return
	}
	p.run(from, &task{bytes: reply.Value.bytes() + keys.ChainSize, reads: true, attempt: func() (need, error) {
		if p.witness.accuses(s.Replica) {
			return need{}, nil
		}
		value, known := p.Open(reply.Value)
		if !known {
			return need{history: true}, nil
		}
		if value.Root() != s.Root || value.Size() != s.Size {
			return need{}, errWrongValue
		}
		if !p.inspect(sworn{s, chain, value}, from.forged) {
			return need{}, errors.New("a statement omits or forges an entry")
		}
		if missing := p.lacking(reply.Value.Keys); len(missing) > 0 {
			return need{entries: missing}, nil
		}
		p.count(sworn{s, chain, value})
		return need{}, nil
	}})
}

// count takes a statement whose entries are all joined, from any recent round.
func (p *Peer) count(s sworn) {
	p.compare(s)
	p.witness.keepRecent(s)
	r := p.client.roundOf(s.Statement)
	if r == nil || s.Period != p.configuration(s.value).period() || p.witness.accuses(s.Replica) {
		return
	}
	r.answered[s.Replica] = true
	p.countForReads(r, s)
	p.certify(s)
}

func (p *Peer) countForReads(r *round, s sworn) {
	c := &p.client
	// A newcomer's statement on an older base may be from before it had the writes of that base.
	if !slices.Equal(r.base, p.history.base()) {
		return
	}
	c.readings = slices.DeleteFunc(c.readings, func(reading *reading) bool {
		if r.number < reading.firstRound {
			return false
		}
		if reading.signed == nil || !slices.Equal(reading.base, r.base) {
			reading.base, reading.signed, reading.target = r.base, signers{}, trie.Trie{}
		}
		reading.signed[s.Replica], reading.target = true, reading.target.Union(s.value)
		if !p.isTrustedQuorum(r.base, reading.target, reading.signed) {
			return false
		}
		c.goals = append(c.goals, &reading.goal)
		return true
	})
}
