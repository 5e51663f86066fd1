package mesh

import (
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/client"
	"github.com/libp2p/go-libp2p/p2p/protocol/circuitv2/proto"
)

func TestAMemberThatFallsSilentDuringAReservationIsNoticed(t *testing.T) {
	usual := client.ReserveTimeout
	client.ReserveTimeout = time.Hour // so that waiting it out cannot pass
	t.Cleanup(func() { client.ReserveTimeout = usual })

	o := anyPort()
	member := must(NewHost(o.Identity))
	t.Cleanup(func() { _ = member.Close() })
	must(0, member.Network().Listen(o.Listen...))
	asked := make(chan network.Conn, 1)
	member.SetStreamHandler(proto.ProtoIDv2Hop, func(request network.Stream) {
		member.Network().SetStreamHandler(func(network.Stream) {})
		asked <- request.Conn()
	})

	m, _ := start(t, anyPort(member.Addrs()[0].String()+"/p2p/"+member.ID().String()))
	m.SetTrusted([]peer.ID{member.ID(), m.ID()})
	eventually(t, "it asks for a slot", func() bool { return len(asked) > 0 })
	eventually(t, "it closes the silent connection", (<-asked).IsClosed)
}
