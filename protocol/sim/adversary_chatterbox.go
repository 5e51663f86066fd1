package sim

import (
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// chatter makes p join a new entry after each of its next answers to some clients, so
// that its replies never agree with a proposal. It signs nothing false.
func (w *world) chatter(p *process, replies int, isTarget func(protocol.PeerKey) bool, author func() keys.Identity) {
	p.rewrite = func(e protocol.Envelope) []protocol.Packet {
		if e.Answers != nil && isTarget(e.To) && replies > 0 {
			replies--
			m := &protocol.Message{Entries: []protocol.Entry{w.newEntry(author(), 0)}}
			checked := must(w.verify(m.Encode()))
			w.after(0, func() { p.input(func(peer *protocol.Peer) { peer.Receive(p.address(), checked) }) })
		}
		if e.Answers == nil && e.Route == protocol.RouteRounds {
			return nil // its own rounds would show the entries to the other replicas
		}
		return []protocol.Packet{e.Packet()}
	}
}

func addChatterbox(w *world, p *process) {
	w.chatter(p, 40, func(protocol.PeerKey) bool { return true }, func() keys.Identity { return p.identity })
}
