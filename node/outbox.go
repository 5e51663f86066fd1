package node

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// send passes one of the peer's messages to the network. It runs on the loop, and never blocks.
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

// dispatch picks the stream or the topic for a route. The message is its parts end to end.
func (n *Node) dispatch(route protocol.Route, to protocol.PeerKey, parts ...[]byte) {
	switch route {
	case protocol.RouteRounds:
		n.roundLinks.Send(PeerID(to), parts...)
	case protocol.RouteCatchUp:
		n.gossip.CatchUp(PeerID(to), parts...)
	default:
		n.gossip.Publish(route, slices.Concat(parts...))
	}
}
