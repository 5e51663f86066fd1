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
		rank := 1
		for worth, holds := range map[int]bool{4: manet.IsPublicAddr(address), 2: !manet.IsIPLoopback(address), 1: address[1].Code() == multiaddr.P_TCP} {
			if holds {
				rank += worth
			}
		}
		if rank > bestRank {
			best, bestRank = text, rank
		}
	}
	if best == "" {
		return Invitation{}, errors.New("this node listens nowhere, so nobody can join through it")
	}
	return Invitation{status.Network, best}, nil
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
	g, err := i.ask(ctx, hello{Genesis: true})
	if err != nil {
		return nil, err
	}
	genesis, err := protocol.ParseGenesis(g.Genesis)
	if err == nil && genesis.Network() != i.Network {
		return nil, fmt.Errorf("the peer sent the genesis of another network, %s", protocol.Short(genesis.Network()))
	}
	return genesis, err
}

// ask needs no node, and uses a key made for the purpose.
func (i Invitation) ask(ctx context.Context, question hello) (g greeting, err error) {
	address, err := mesh.ParsePeer(i.Peer)
	if err != nil {
		return g, err
	}
	identity, err := keys.NewIdentity(rand.Reader)
	if err != nil {
		return g, err
	}
	h, err := mesh.NewHost(identity)
	if err != nil {
		return g, err
	}
	defer h.Close()
	infos, err := mesh.Resolve(ctx, address)
	for _, info := range infos {
		if err = mesh.ExplainDial(h.Connect(ctx, info), info); err == nil {
			g, err = sayHello(ctx, h, info.ID, i.Network, question)
		}
		if errors.Is(err, errOtherNetwork) {
			return g, fmt.Errorf("the peer is of no use: %w", err)
		} else if err == nil {
			return g, nil
		}
	}
	return g, fmt.Errorf("%w from the peer: %w", api.ErrNoAnswer, err)
}

// Horizon asks a few connected peers how large their values are, for a progress bar. It is false if none answers.
func (n *Node) Horizon(ctx context.Context) (size uint64, known bool) {
	peers := n.host.Network().Peers()
	for _, id := range peers[:min(len(peers), 3)] {
		if g, err := sayHello(ctx, n.host, id, n.genesis.Network(), hello{}); err == nil {
			size, known = max(size, g.Size), true
		}
	}
	return size, known
}
