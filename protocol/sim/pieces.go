package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

func (w *world) shrinkDiffs(l *limits.Limits) { l.DiffKeys = 1 + w.random.IntN(4) }

// leaveBacklogs puts entries into some members' values that no other peer has, as a flood under release 1 could. It returns them all.
func (w *world) leaveBacklogs(members []*process, entriesEach int) (backlog trie.Trie) {
	w.network.blocks = func(from, _ *process, _ protocol.Route) bool { return slices.Contains(members, from) }
	usual := map[*process]limits.Limits{}
	for _, p := range members {
		usual[p] = p.limits
		p.crash()
		p.limits.LiftIntake()
		p.limits.OpenOperations = 1 << 16
		p.start()
		for range entriesEach {
			entry := w.newEntry(p.identity, p.peer.Status().Learnt.Size())
			p.input(func(peer *protocol.Peer) { peer.Cancel(must(peer.Submit(entry))) })
			backlog = backlog.Union(valueOf(entry))
		}
	}
	w.runFor(3 * protocol.TickMillis) // until they are synced
	for _, p := range members {
		p.crash()
		p.limits = usual[p]
		p.start()
	}
	w.network.blocks = nil
	return backlog
}

// maybeLeaveBacklogs follows a run that made progress. If its members describe few keys at once, some get more than that.
func (w *world) maybeLeaveBacklogs() bool {
	isLeftOut := func(p *process) bool {
		return p.limits.DiffKeys >= limits.Default().DiffKeys || p.thief != nil || w.chance(0.3)
	}
	members := slices.DeleteFunc(w.members(), isLeftOut)
	if len(members) == 0 || w.floodChance == 0 {
		return true
	}
	w.reached["backlogs"] = true
	w.leaveBacklogs(members, members[0].limits.DiffKeys+1+w.random.IntN(3))
	return w.demandProgress()
}

// isOutlined reports whether a reply gives only the outline of a value that its sender has not seen certified.
func (p *process) isOutlined(reply *protocol.Reply) bool {
	if reply == nil || reply.Statement == nil || !signed.IsOutline(reply.Value, reply.Statement.Root) {
		return false
	}
	return !p.hasLearntRoot(reply.Statement.Root)
}

// checkDescriptions demands that an honest peer describes no value by more keys than its cap.
// A proposal has its pending changes on top, and a peer that is no member has a cap of its own.
func (w *world) checkDescriptions(p *process, e protocol.Envelope) {
	check := func(what string, count int) {
		if count > p.limits.DiffKeys {
			w.violate(boundedness, fmt.Sprintf("%s sent %s of %d keys, and its cap is %d", p.name, what, count, p.limits.DiffKeys))
		}
	}
	// After a succession, a replica that signs may have been added by a change that the members refuse.
	isMember := func(s protocol.Status) bool {
		return s.Signing && (s.Role == protocol.RoleReplica || !w.hasSuccession())
	}
	switch m := e.Message; {
	case m.Proposal != nil && isMember(p.peer.Status()):
		check("a proposal", len(m.Proposal.Value.Keys)-int(changesIn(trie.Of(m.Proposal.Value.Keys...)).Size()))
	case p.isOutlined(m.Reply):
		w.reached["statement in outline"] = true
	case m.Reply != nil && m.Reply.Statement != nil:
		check("a statement", len(m.Reply.Value.Keys))
	case wire.PieceOf(m.Page) != nil:
		piece := wire.PieceOf(m.Page)
		check("a piece", len(piece.Diff.Keys))
		if piece.Skip > 0 {
			w.reached["certificate in pieces"] = true
		}
	case wire.IsPage(m) && w.takesPieces(e.To):
		for _, d := range m.Decisions {
			check("a certificate", len(d.Value.Keys))
		}
	}
}

// takesPieces is false for release 1, and for an adversary, which may replay one of release 1's surveys or damage its own.
func (w *world) takesPieces(address protocol.PeerKey) bool {
	return !slices.ContainsFunc(w.processes, func(p *process) bool { return p.address() == address && (p.isRelease1 || p.rewrite != nil) })
}
