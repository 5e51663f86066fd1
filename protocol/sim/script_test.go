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

// newScript returns the processes in the order of the population's fields, not yet started.
func newScript(t *testing.T, pop population) (script, []*process) {
	pop.quorum = cmp.Or(pop.quorum, protocol.Majority)
	w := newWorld(1, pop)
	return script{w, t}, slices.Clone(w.processes)
}

func (s script) wait(duration millis) {
	s.t.Helper()
	s.runFor(duration)
	if s.failure != nil {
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
	s.endFaults()
	if err := s.finish(); err != nil {
		s.t.Fatal(err)
	}
	if s.reached["no quorum"] {
		s.t.Fatal("the script leaves no quorum\n" + s.describe())
	}
}

// only lets through nothing but what passes within one of the groups.
func (s script) only(groups ...[]*process) {
	s.network.blocks = func(from, to *process, _ protocol.Route) bool {
		return !slices.ContainsFunc(groups, func(g []*process) bool { return slices.Contains(g, from) && slices.Contains(g, to) })
	}
}

// certify signs a value with keys that the script holds.
func (s script) certify(value trie.Trie, base []protocol.Hash, signers ...*replicaKey) *protocol.Message {
	statement := protocol.Statement{Root: value.Root(), Size: value.Size(), Base: base}
	return s.signDecision(value, slices.Repeat([]protocol.Statement{statement}, len(signers)), signers)
}

// signDecision has each key sign one of the statements, which need not be on the value.
func (s script) signDecision(value trie.Trie, statements []protocol.Statement, signers []*replicaKey) *protocol.Message {
	m, certificate := new(protocol.Message), protocol.Certificate{}
	for i, key := range signers {
		certificate = append(certificate, statements[i].Signed(s.genesis.Network(), key.owner.id(), key))
		m.Chains = append(m.Chains, &protocol.KeyChain{Card: key.owner.card(), Chain: key.Chain()})
	}
	slices.SortFunc(certificate, byReplica)
	m.Decisions = []protocol.Decision{{Certificate: certificate, Value: protocol.Diff{Keys: value.Keys()}}}
	for key := range value.All() {
		if entry, made := s.madeEntries[key]; made {
			m.Entries = append(m.Entries, entry)
		}
	}
	return m
}

func these(processes ...*process) []*process { return processes }
