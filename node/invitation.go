package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/multiformats/go-multiaddr"
	manet "github.com/multiformats/go-multiaddr/net"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/mesh"
	"github.com/rala-project/rala/protocol"
)

// Invitation is all that a newcomer needs: a network's ID, and one of its peers. It is no secret, and grants nothing.
type Invitation struct {
	Network protocol.Hash
	Peer    string
}

// InvitationPrefix starts every invitation.
const InvitationPrefix = "rala:"

func (i Invitation) String() string { return InvitationPrefix + i.Network.String() + "@" + i.Peer }

// Invite picks the address of a node that most newcomers can reach.
func Invite(status api.Status) (Invitation, error) {
	best, bestRank := "", 0
	for _, text := range status.Addrs {
		address, err := mesh.ParsePeer(text)
		if err != nil || len(address) < 2 {
			continue
		}
		if rank := reachability(address); rank > bestRank {
			best, bestRank = text, rank
		}
	}
	if best == "" {
		return Invitation{}, errors.New("this node listens nowhere, so nobody can join through it")
	}
	return Invitation{status.Network, best}, nil
}

// reachability ranks an address from 1 up: public before private, then private before loopback, then TCP before QUIC.
func reachability(address multiaddr.Multiaddr) int {
	rank := 1
	if manet.IsPublicAddr(address) {
		rank += 4
	}
	if !manet.IsIPLoopback(address) {
		rank += 2
	}
	if address[1].Code() == multiaddr.P_TCP {
		rank++
	}
	return rank
}

// ParseInvitation reads what [Invitation.String] wrote.
func ParseInvitation(text string) (i Invitation, err error) {
	id, address, found := strings.Cut(strings.TrimPrefix(strings.TrimSpace(text), InvitationPrefix), "@")
	if !found {
		return i, errors.New("bad invitation: it is not rala:NETWORK@MULTIADDR")
	}
	if err := i.Network.UnmarshalText([]byte(id)); err != nil {
		return i, fmt.Errorf("bad invitation: its network ID: %w", err)
	}
	if _, err := mesh.ParsePeer(address); err != nil {
		return i, fmt.Errorf("bad invitation: %w", err)
	}
	i.Peer = address
	return i, nil
}

// Genesis fetches the genesis from the peer, and checks it against the ID.
func (i Invitation) Genesis(ctx context.Context) (*protocol.Genesis, error) {
	reply, err := i.ask(ctx, helloRequest{Genesis: true})
	if err != nil {
		return nil, err
	}
	genesis, err := protocol.ParseGenesis(reply.Genesis)
	if err == nil && genesis.Network() != i.Network {
		return nil, fmt.Errorf("the peer sent the genesis of another network, %s", protocol.Short(genesis.Network()))
	}
	return genesis, err
}

// ask sends a request to the invitation's peer from a temporary host with a new key, so it needs no running node.
func (i Invitation) ask(ctx context.Context, question helloRequest) (reply helloReply, err error) {
	address, err := mesh.ParsePeer(i.Peer)
	if err != nil {
		return reply, err
	}
	identity, err := keys.NewIdentity(rand.Reader)
	if err != nil {
		return reply, err
	}
	h, err := mesh.NewHost(identity)
	if err != nil {
		return reply, err
	}
	defer h.Close()
	for id, failure := range mesh.Meet(ctx, h, address) {
		err = failure
		if err == nil {
			reply, err = sendHello(ctx, h, id, i.Network, question)
		}
		if errors.Is(err, errOtherNetwork) {
			return reply, fmt.Errorf("the peer is of no use: %w", err)
		} else if err == nil {
			return reply, nil
		}
	}
	return reply, fmt.Errorf("%w from the peer: %w", api.ErrNoAnswer, err)
}

// Horizon asks up to three connected peers how many entries they have learnt, and returns the most. Nothing verifies their answers.
//
// Deprecated: This is exported only for the command line's progress bar.
func (n *Node) Horizon(ctx context.Context) (size uint64, known bool) {
	peers := n.host.Network().Peers()
	for _, id := range peers[:min(len(peers), 3)] {
		if reply, err := sendHello(ctx, n.host, id, n.genesis.Network(), helloRequest{}); err == nil && !reply.Unlisted {
			size, known = max(size, reply.Size), true
		}
	}
	return size, known
}
