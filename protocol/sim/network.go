package sim

import (
	"fmt"

	"github.com/rala-project/rala/protocol"
)

type network struct {
	loss, gossipLoss, duplication float64
	maxDelay                      millis
	slow                          map[*process]millis // an extra delay on all that reaches it
	redials                       [][2]*process       // could not connect across the partition, and do once it ends

	// blocks, if set, lets a script drop packets of its choice.
	blocks func(from, to *process, route protocol.Route) bool
	// taps see all that the peers mean to send.
	taps []func(from *process, e protocol.Envelope)
}

// bystander is the side of those whom no partition cuts off.
const bystander = -1

func (w *world) reaches(from, to *process) bool {
	return from.address() != to.address() && (from.side == to.side || from.side == bystander || to.side == bystander)
}

func (w *world) connect(a, b *process) {
	if !a.isUp() || !b.isUp() || a.address() == b.address() {
		return
	}
	if !w.reaches(a, b) {
		w.network.redials = append(w.network.redials, [2]*process{a, b})
		return
	}
	a.input(func(peer *protocol.Peer) { peer.Connected(b.address()) })
	b.input(func(peer *protocol.Peer) { peer.Connected(a.address()) })
}

// mend ends the partition. If silently, no connection was ever seen to drop.
func (w *world) mend(silently bool) {
	sides := map[*process]int{}
	for _, p := range w.processes {
		sides[p], p.side = p.side, 0
	}
	for i, a := range w.processes {
		for _, b := range w.processes[:i] {
			if !silently && sides[a] != sides[b] {
				w.connect(a, b)
			}
		}
	}
	for _, pair := range w.network.redials {
		w.connect(pair[0], pair[1])
	}
	w.network.redials = nil
}

func (w *world) transmit(from *process, packet protocol.Packet) {
	checked, err := w.verifier.Check(packet.Data)
	if err != nil {
		if from.isHonest() {
			w.violate(goodManners, fmt.Sprintf("%s sent what no verifier takes: %v", from.name, err))
		}
		return
	}
	if packet.Route.IsGossip() {
		w.spread(from, w.processes, packet.Route, checked, map[*process]bool{from: true})
		return
	}
	for _, to := range w.processes {
		if to.address() == packet.To {
			w.carry(from, to, packet.Route, w.network.loss, func(peer *protocol.Peer) { peer.Receive(from.address(), checked) })
		}
	}
}

// spread floods from the publisher. Whoever accepts passes it on to one more peer.
func (w *world) spread(from *process, targets []*process, route protocol.Route, checked protocol.Checked, seen map[*process]bool) {
	for _, to := range targets {
		if seen[to] {
			continue
		}
		w.carry(from, to, route, max(w.network.loss, w.network.gossipLoss), func(peer *protocol.Peer) {
			if seen[to] {
				return
			}
			seen[to] = true
			if peer.Hear(from.address(), checked) == protocol.Accept && to.corrupt == nil {
				w.spread(to, []*process{pick(w, w.processes)}, route, checked, seen)
			}
		})
	}
}

func (w *world) carry(from, to *process, route protocol.Route, loss float64, deliver func(*protocol.Peer)) {
	n := &w.network
	if !w.reaches(from, to) || w.chance(loss) || n.blocks != nil && n.blocks(from, to, route) {
		return
	}
	for copies := 1; copies > 0; copies-- {
		delay := 1 + w.within(n.maxDelay) + n.slow[to]
		if w.chance(n.duplication) {
			copies, delay = copies+1, delay+w.within(20*n.maxDelay)
		}
		w.after(delay, func() { to.input(deliver) })
	}
}
