package mesh

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/libp2p/go-libp2p/core/peer"
	rcmgr "github.com/libp2p/go-libp2p/p2p/host/resource-manager"
	"github.com/multiformats/go-multiaddr"

	"github.com/rala-project/rala/keys"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happens that %s", what)
		}
	}
}

// anyPort listens on loopback, under a new identity.
func anyPort(peers ...string) Options {
	o := Options{Identity: must(keys.NewIdentity(rand.Reader)), Listen: []multiaddr.Multiaddr{multiaddr.StringCast("/ip4/127.0.0.1/tcp/0")}}
	for _, text := range peers {
		o.Peers = append(o.Peers, must(ParsePeer(text)))
	}
	return o
}

func start(t *testing.T, o Options, trusted ...peer.ID) (m *Mesh, stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	m = must(New(o))
	stop = func() { cancel(); _ = m.Close() }
	t.Cleanup(stop)
	must(0, m.Start(ctx, trusted))
	return m, stop
}

func (m *Mesh) address() string { return fmt.Sprintf("%s/p2p/%s", m.Addrs()[0], m.ID()) }

func TestAMemberThatMovesIsFoundAndRemembered(t *testing.T) {
	hub, stopHub := start(t, anyPort())
	memberOptions := anyPort(hub.address())
	member, stopMember := start(t, memberOptions)

	// It listens nowhere, so the member cannot come to it.
	o, saved := anyPort(hub.address()), make(chan []byte, 100)
	o.Listen, o.SaveAddressBook = nil, func(book []byte) error { saved <- book; return nil }
	client, stopClient := start(t, o, member.ID())
	eventually(t, "it finds the member", func() bool { return client.IsConnected(member.ID()) })
	stopMember()
	eventually(t, "it says why the member is gone", func() bool {
		return strings.HasPrefix(client.LastFailure(member.ID()), "nothing answers at /ip4/")
	})
	member, _ = start(t, memberOptions)
	eventually(t, "it saves the new address", func() bool {
		select {
		case o.AddressBook = <-saved:
		default:
		}
		return strings.Contains(fmt.Sprint(parseAddressBook(o.AddressBook).peers()), member.Addrs()[0].String())
	})

	stopHub()
	stopClient()
	o.Peers = nil
	client, _ = start(t, o, member.ID())
	eventually(t, "its book leads to the member", func() bool { return client.IsConnected(member.ID()) })
}

func TestJunkBansAStrangerAndNoMember(t *testing.T) {
	stranger, _ := start(t, anyPort())
	member, _ := start(t, anyPort())
	m, _ := start(t, anyPort(), member.ID())
	for other, isBanned := range map[*Mesh]bool{stranger: true, member: false} {
		info := *must(peer.AddrInfoFromString(other.address()))
		must(0, m.Connect(t.Context(), info))
		for range maxStrikes {
			m.Penalise(other.ID(), errors.New("junk"))
		}
		eventually(t, "the stranger is cut off", func() bool { return !isBanned || !m.IsConnected(other.ID()) })
		if err := m.Connect(t.Context(), info); (err != nil) != isBanned {
			t.Errorf("banned %t, and connecting gives %v", isBanned, err)
		}
	}
}

func TestStrangersStreamsLeaveRoomForAMembers(t *testing.T) {
	m := must(New(anyPort()))
	defer m.Close()
	m.SetTrusted([]peer.ID{"member"})
	resources, opened := m.Network().ResourceManager(), 0
	for i := range 2 * maxStreams {
		if _, err := resources.OpenStream(peer.ID(fmt.Sprint(i/100)+"stranger"), network.DirInbound); err == nil {
			opened++
		}
	}
	if _, err := resources.OpenStream("member", network.DirInbound); err != nil || opened > maxStrangersStreams || opened < 512 {
		t.Errorf("strangers opened %d streams, and then a member gets %v", opened, err)
	}
}

func TestPeersThatTheDNSNoLongerListsAreLetGo(t *testing.T) {
	m, _ := start(t, anyPort(), "member")
	seeds, other := multiaddr.StringCast("/dnsaddr/seeds.example"), multiaddr.StringCast("/dnsaddr/other.example")
	m.setConfigured(other, []peer.AddrInfo{{ID: "in both"}})
	m.setConfigured(seeds, []peer.AddrInfo{{ID: "in both"}, {ID: "member"}})
	for i := range 100 {
		m.setConfigured(seeds, []peer.AddrInfo{{ID: peer.ID(fmt.Sprint(i))}})
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if kept := slices.Sorted(maps.Keys(m.supervisors)); !slices.Equal(kept, []peer.ID{"99", "in both", "member"}) {
		t.Errorf("it supervises %d peers: %v", len(kept), kept)
	}
}

func TestAFormerMemberLeavesTheAllowlist(t *testing.T) {
	member, _ := start(t, anyPort())
	m, _ := start(t, anyPort(member.address()), member.ID())
	isListed := func() bool {
		return rcmgr.GetAllowlist(m.gater.resources).AllowedPeerAndMultiaddr(member.ID(), member.Addrs()[0])
	}
	eventually(t, "the member is listed", isListed)
	m.SetTrusted(nil)
	if isListed() {
		t.Error("it is still listed")
	}
}
