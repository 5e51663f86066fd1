package mesh

import (
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	"github.com/libp2p/go-libp2p/core/peerstore"
	"github.com/multiformats/go-multiaddr"
)

// Loopback is exempt from the rate, so this asks the host's limits as a transport does. It sends nothing.
func TestTheRateOfAnAddressSparesMembers(t *testing.T) {
	m := must(New(anyPort()))
	defer m.Close()
	seen := must(peer.IDFromPrivateKey(must(crypto.UnmarshalEd25519PrivateKey(anyPort().Identity.Private()))))
	m.SetTrusted([]peer.ID{"listed", seen})
	m.Peerstore().AddAddr("listed", multiaddr.StringCast("/ip4/192.0.2.1/tcp/4001"), peerstore.PermanentAddrTTL)
	m.gater.allowlist(seen, multiaddr.StringCast("/ip4/192.0.2.2/p2p/"+seen.String()))
	const attempts = 8 * connsBurst
	admitted := func(direction network.Direction, ip string, id peer.ID) (count int) {
		for range attempts {
			scope, err := m.Network().ResourceManager().OpenConnection(direction, true, multiaddr.StringCast("/ip4/"+ip+"/tcp/50000"))
			if err == nil {
				err = scope.SetPeer(id)
				scope.Done()
			}
			if err == nil {
				count++
			} else if !errors.Is(err, errConnRate) {
				t.Fatal(err)
			}
		}
		return count
	}
	for ip, member := range map[string]peer.ID{"192.0.2.1": "listed", "192.0.2.2": seen, "192.0.2.3": ""} {
		if got := admitted(network.DirInbound, ip, "stranger"); got < connsBurst || got > attempts/2 {
			t.Errorf("a stranger at %s connects %d times", ip, got)
		}
		if got := admitted(network.DirOutbound, ip, "stranger"); got != attempts {
			t.Errorf("the host may dial %s only %d times", ip, got)
		}
		if member == "" {
			continue
		}
		if got := admitted(network.DirInbound, ip, member); got != attempts {
			t.Errorf("the member at %s connects only %d times", ip, got)
		}
	}
}

// idleConn is as much of a connection as the connection manager looks at.
type idleConn struct {
	network.Conn
	id     peer.ID
	closed *atomic.Int32
}

func (c *idleConn) RemotePeer() peer.ID                        { return c.id }
func (c *idleConn) Stat() network.ConnStats                    { return network.ConnStats{} }
func (c *idleConn) CloseWithError(network.ConnErrorCode) error { c.closed.Add(1); return nil }

// The numbers are those of docs/network.md. The clock is virtual.
func TestNoConnectionIsTrimmedBelow512(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := must(newGater(func(peer.ID) bool { return false }, func(netip.Addr) bool { return false }))
		defer g.resources.Close()
		defer g.connManager.Close()
		var closed atomic.Int32
		open := func(i int) {
			g.connManager.Notifee().Connected(nil, &idleConn{id: peer.ID(fmt.Sprint(i)), closed: &closed})
		}
		for i := range 511 {
			open(i)
		}
		time.Sleep(time.Hour)
		if closed.Load() != 0 {
			t.Fatalf("of 511 connections it closes %d", closed.Load())
		}
		open(511)
		for full := time.Now(); closed.Load() == 0 && time.Since(full) < time.Minute; {
			time.Sleep(time.Second)
			synctest.Wait()
		}
		if left := 512 - closed.Load(); left < 448 || left > 449 { // the newest may be too new to count
			t.Errorf("of 512 connections it leaves %d", left)
		}
	})
}
