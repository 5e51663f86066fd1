package sim

import (
	"cmp"
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// script plays a schedule that seeds reach too rarely. The same checkers judge it.
type script struct {
	*world
	t *testing.T
}

// newScript returns the processes in the order of the cast's fields, not yet started.
func newScript(t *testing.T, c cast) (script, []*process) {
	c.quorum = cmp.Or(c.quorum, protocol.Majority)
	w := newWorld(1, c)
	return script{w, t}, slices.Clone(w.processes)
}

func (s script) wait(span millis) {
	s.t.Helper()
	if s.runFor(span); s.failure != nil {
		s.t.Fatal(s.failure)
	}
}

func (s script) until(what string, done func() bool) {
	s.t.Helper()
	if !s.runUntil(done) {
		s.violate(liveness, "it never happens that "+what+"\n"+s.describe())
		s.t.Fatal(s.failure)
	}
}

func (s script) complete(o *operation) {
	s.t.Helper()
	s.until(o.String()+" finishes", o.isDone)
}

// conclude heals the network, and demands progress and every promise.
func (s script) conclude() {
	s.t.Helper()
	s.calm()
	if err := s.finish(); err != nil {
		s.t.Fatal(err)
	}
	if s.truth.reached["no quorum"] > 0 {
		s.t.Fatal("the script leaves no quorum\n" + s.describe())
	}
}

// only lets through nothing but what passes within one of the groups.
func (s script) only(groups ...[]*process) {
	s.network.blocks = func(from, to *process, _ protocol.Route) bool {
		return !slices.ContainsFunc(groups, func(g []*process) bool { return slices.Contains(g, from) && slices.Contains(g, to) })
	}
}

func (s script) tell(from, to *process, m *protocol.Message) {
	s.transmit(from, protocol.Envelope{Route: protocol.RouteRounds, To: to.address(), Message: m}.Packet())
}

// certify signs a value with keys that the script holds.
func (s script) certify(value trie.Trie, base []protocol.Hash, signers ...*replicaKey) *protocol.Message {
	m, certificate := new(protocol.Message), protocol.Certificate{}
	for _, key := range signers {
		statement := protocol.Statement{Root: value.Root(), Size: value.Size(), Base: base}
		certificate = append(certificate, statement.Signed(s.genesis.Network(), key.owner.id(), key))
		m.Chains = append(m.Chains, &protocol.KeyChain{Card: key.owner.card(), Chain: key.Chain()})
	}
	slices.SortFunc(certificate, byReplica)
	m.Decisions = []protocol.Decision{{Certificate: certificate, Value: protocol.Diff{Keys: value.Keys()}}}
	return m
}

func byReplica(a, b protocol.Statement) int { return a.Replica.Compare(b.Replica) }

func valueOf(entries ...protocol.Entry) (value trie.Trie) {
	for _, entry := range entries {
		key, _ := entry.Key()
		value = value.Union(trie.Of(key))
	}
	return value
}

func these(processes ...*process) []*process { return processes }

func (p *process) hasLearnt(value trie.Trie) bool {
	_, learnt := p.peer.Open(protocol.Diff{Anchors: []protocol.Hash{value.Root()}})
	return learnt
}
