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

// bothSides is the side of a process that no partition cuts off.
const bothSides = -1

func (w *world) reaches(from, to *process) bool {
	return from.address() != to.address() && (from.side == to.side || from.side == bothSides || to.side == bothSides)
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

// endPartition tells the peers that they are connected again, unless they never noticed that they were not.
func (w *world) endPartition(unnoticed bool) {
	sides := map[*process]int{}
	for _, p := range w.processes {
		sides[p], p.side = p.side, 0
	}
	for i, a := range w.processes {
		for _, b := range w.processes[:i] {
			if !unnoticed && sides[a] != sides[b] {
				w.connect(a, b)
			}
		}
	}
	for _, pair := range w.network.redials {
		w.connect(pair[0], pair[1])
	}
	w.network.redials = nil
}

func (w *world) verify(data []byte) (protocol.Checked, error) {
	if checked, ok := w.verified[string(data)]; ok {
		return checked, nil
	}
	checked, err := w.verifier.Check(data)
	if err == nil {
		w.verified[string(data)] = checked
	}
	return checked, err
}

// tell sends a message that did not come from the sender's peer.
func (w *world) tell(from, to *process, m *protocol.Message) {
	w.transmit(from, protocol.Envelope{Route: protocol.RouteRounds, To: to.address(), Message: m}.Packet())
}

func (w *world) transmit(from *process, packet protocol.Packet) {
	checked, err := w.verify(packet.Data)
	if err != nil {
		if from.isHonest() {
			w.violate(cooperation, fmt.Sprintf("%s sent what no verifier takes: %v", from.name, err))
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

// spread carries gossip from its publisher to all. Whoever accepts it passes it on to one more peer.
func (w *world) spread(from *process, targets []*process, route protocol.Route, checked protocol.Checked, seen map[*process]bool) {
	for _, to := range targets {
		// The core leaves it to its driver to keep gossip from those that may not read.
		if seen[to] || from.isUp() && !core.MayRead(from.peer, to.address()) {
			continue
		}
		w.carry(from, to, route, max(w.network.loss, w.network.gossipLoss), func(peer *protocol.Peer) {
			if seen[to] {
				return
			}
			seen[to] = true
			verdict := peer.Hear(from.address(), checked)
			if verdict == protocol.Accept && to.rewrite == nil {
				w.spread(to, []*process{pick(w, w.processes)}, route, checked, seen)
			}
		})
	}
}

// carry delivers a packet late, and perhaps never or several times.
func (w *world) carry(from, to *process, route protocol.Route, loss float64, deliver func(*protocol.Peer)) {
	n := &w.network
	if !w.reaches(from, to) || w.chance(loss) || n.blocks != nil && n.blocks(from, to, route) {
		return
	}
	for copies := 1; copies > 0; copies-- {
		delay := 1 + w.upTo(n.maxDelay) + n.slow[to]
		if w.chance(n.duplication) {
			copies, delay = copies+1, delay+w.upTo(20*n.maxDelay)
		}
		w.after(delay, func() { to.input(deliver) })
	}
}
