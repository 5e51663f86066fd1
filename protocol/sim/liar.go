package sim

import (
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// A liar is a process whose honest peer goes on running, and whose answers to
// proposals are replaced on their way out by other statements under the same key.

// claim is a value that a liar signs, as it describes it to the client.
type claim struct {
	protocol.Diff
	entries []protocol.Entry // those that the liar has made up
}

// plus returns the claim with more entries.
func (c claim) plus(entries ...protocol.Entry) claim {
	all := slices.Concat(c.Keys, valueOf(entries...).Keys())
	slices.SortFunc(all, trie.Key.Compare)
	return claim{protocol.Diff{Anchors: c.Anchors, Keys: all}, slices.Concat(c.entries, entries)}
}

// lie chooses what to sign, given what the client proposed and what the liar truly holds.
type lie func(proposed, held claim) []claim

// answerWith returns a rewriter that answers each proposal with p's lie, signed by key.
func answerWith(p *process, key protocol.Signer, choose lie) rewriter {
	return func(e protocol.Envelope) (packets []protocol.Packet) {
		if e.Answers == nil || key.Destroyed() {
			return []protocol.Packet{e.Packet()}
		}
		held := e.Message.Reply.Value
		if p.isOutlined(e.Message.Reply) { // a lie needs the keys
			held = protocol.Diff{Keys: p.peer.Status().Joined.Keys()}
		}
		for _, c := range choose(claim{Diff: e.Answers.Value}, claim{Diff: held}) {
			e.Message = p.signClaim(key, e.Answers, c)
			packets = append(packets, e.Packet())
		}
		return packets
	}
}

// signClaim returns a reply that is well formed in all but the value that it signs.
func (p *process) signClaim(key protocol.Signer, proposal *protocol.Proposal, c claim) *protocol.Message {
	network := p.world.genesis.Network()
	proposed, _ := p.peer.Open(proposal.Value)
	value, _ := p.peer.Open(c.Diff)
	unsigned := protocol.Statement{Root: value.Root(), Size: value.Size(), Base: proposal.Base, Proposal: proposal.Hash(network, proposed.Root())}
	return &protocol.Message{
		Reply:   &protocol.Reply{Statement: new(unsigned.Signed(network, p.id(), key)), Value: c.Diff},
		Entries: c.entries,
		Chains:  []*protocol.KeyChain{{Card: p.card(), Chain: key.Chain()}},
	}
}

// sometimes misbehaves in a share of the messages, so that a liar can also be caught late in a run.
func (w *world) sometimes(rewrite rewriter) rewriter {
	share := pick(w, []float64{1, 1, 0.2})
	return func(e protocol.Envelope) []protocol.Packet {
		if w.chance(share) {
			return rewrite(e)
		}
		return []protocol.Packet{e.Packet()}
	}
}

func valueOf(entries ...protocol.Entry) (value trie.Trie) {
	for _, entry := range entries {
		key, _ := entry.Key()
		value = value.Union(trie.Of(key))
	}
	return value
}

func breakSignature(entry protocol.Entry) { entry.Header[len(entry.Header)-len(keys.Signature{})] ^= 1 }
