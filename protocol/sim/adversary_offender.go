package sim

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// These liars each commit one offence in plain view of a client.

// addEquivocator answers twice, with different entries of its own. The two values may differ in size.
func addEquivocator(w *world, p *process) {
	w.offend(p, func(proposed, _ claim) []claim {
		first, second := proposed.plus(w.newEntry(p.identity, 0)), proposed.plus(w.newEntry(p.identity, 0))
		if w.chance(0.5) {
			second = second.plus(w.newEntry(p.identity, 0))
		}
		return []claim{first, second}
	})
}

// addOmitter leaves out one entry of the proposal, or else the certified values that it builds on.
func addOmitter(w *world, p *process) {
	w.offend(p, func(proposed, _ claim) []claim {
		if len(proposed.Keys) > 0 && w.chance(0.7) {
			i := w.random.IntN(len(proposed.Keys))
			proposed.Keys = slices.Concat(proposed.Keys[:i], proposed.Keys[i+1:])
		} else {
			proposed.Anchors = nil
		}
		return []claim{proposed}
	})
}

// addInventor signs for an entry that its author never signed.
func addInventor(w *world, p *process) {
	w.offend(p, func(_, held claim) []claim {
		invented := w.newEntry(pick(w, w.processes).identity, 0)
		breakSignature(invented)
		w.truth.illegal = append(w.truth.illegal, valueOf(invented).Keys()...)
		return []claim{held.plus(invented)}
	})
}

func (w *world) offend(p *process, choose lie) {
	p.markLiar()
	p.rewrite = w.sometimes(answerWith(p, p.key, choose))
}

// addStale answers with the oldest value that it has held and that contains the proposal.
// Those values form a chain, so it misleads readers and must never be convicted.
func addStale(_ *world, p *process) {
	var past []claim
	p.lies = true
	p.rewrite = answerWith(p, p.key, func(proposed, held claim) []claim {
		wanted, _ := p.peer.Open(proposed.Diff)
		past = append(past, held)
		// A client's proposals only grow, so dropping what this one has passed keeps the list short.
		past = slices.DeleteFunc(past, func(old claim) bool {
			value, known := p.peer.Open(old.Diff)
			return !known || !value.Covers(wanted)
		})
		return past[:1]
	})
}

// addSilent makes p send nothing at all.
func addSilent(_ *world, p *process) { p.rewrite = sendNothing }

// addGarbler damages what p sends. That proves nothing, so p must never be convicted.
func addGarbler(w *world, p *process) {
	p.rewrite = w.sometimes(func(e protocol.Envelope) []protocol.Packet {
		if reply := e.Message.Reply; reply != nil && reply.Statement != nil && w.chance(0.5) {
			damaged := *e.Message
			damaged.Reply = w.damageReply(*reply)
			e.Message = &damaged
			return []protocol.Packet{e.Packet()}
		}
		packet := e.Packet()
		at := w.random.IntN(len(packet.Data))
		switch w.random.IntN(3) {
		case 0:
			packet.Data = packet.Data[:at]
		case 1:
			packet.Data[at] ^= byte(1 + w.random.IntN(255))
		default:
			packet.Route = protocol.RouteDecisions // whole, and where it does not belong
		}
		return []protocol.Packet{packet}
	})
}

// damageReply makes a reply that would show an offence to a client that checked too little.
func (w *world) damageReply(reply protocol.Reply) *protocol.Reply {
	if w.chance(0.5) {
		reply.Value.Keys = nil // no longer the value that was signed
		return &reply
	}
	altered := *reply.Statement
	altered.Root = protocol.Hash{1}
	reply.Statement = &altered
	return &reply
}
