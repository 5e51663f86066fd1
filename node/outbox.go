package node

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// send runs on the loop, and never blocks it.
func (n *Node) send(envelope protocol.Envelope) {
	n.verifier.Sent(envelope)
	if n.faults == nil {
		n.dispatch(envelope.Route, envelope.To, envelope.Message.Parts()...)
		return
	}
	for _, packet := range n.faults.Rewrite(envelope) {
		n.dispatch(packet.Route, packet.To, packet.Data)
	}
}

func (n *Node) dispatch(route protocol.Route, to protocol.PeerKey, parts ...[]byte) {
	switch route {
	case protocol.RouteRounds:
		n.rounds.Send(PeerID(to), parts...)
	case protocol.RouteCatchUp:
		n.gossip.CatchUp(PeerID(to), parts...)
	default:
		n.gossip.Publish(route, slices.Concat(parts...))
	}
}

// report logs what an operator should know of a flush. It runs on the loop.
func (n *Node) report(outcome protocol.Outcome) {
	n.synced.advance(outcome.Synced)
	n.meters.Flushed(outcome)
	for _, dropped := range outcome.Dropped {
		n.host.Distrust(PeerID(dropped.From), dropped.Why)
	}
	for _, proof := range outcome.Accused {
		log.Warnw("a peer is convicted", "accused", protocol.Short(proof.Accused), "offence", proof.Offence, "proof", protocol.Short(proof.ID()))
	}
	reconfigured := false
	for _, learnt := range outcome.Learnt {
		if learnt.Fork {
			log.Warnw("learnt a branch of a fork", "root", protocol.Short(learnt.Value.Root()), "size", learnt.Value.Size())
		}
		reconfigured = reconfigured || learnt.Transition
	}
	if reconfigured {
		status := n.loop.peer.Status()
		var members []string
		for _, member := range status.Members {
			members = append(members, protocol.Short(member))
		}
		log.Infow("the configuration changed", "members", members, "period", status.Period, "role", status.Role)
	}
}

func (n *Node) tick() {
	n.instances.Tick()
	was, is := n.seen, n.loop.peer.Status()
	if n.seen = is; is.Refusal != was.Refusal {
		log.Errorw("this replica will never sign again, and goes on as an observer; replace it", "why", is.Refusal)
	}
	if is.Pending != was.Pending || is.Period != was.Period || !slices.Equal(is.Accused, was.Accused) {
		n.host.SetNamed(namedPeers(is))
	}
}
