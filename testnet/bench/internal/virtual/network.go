package virtual

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	// RoundTrip is the mean between any two peers.
	RoundTrip = 50 * time.Millisecond
	jitter    = RoundTrip / 50 // the most by which a message is early or late
	// flushDelay lets inputs that come close together share a flush, as they do during a node's sync.
	flushDelay = 200 * time.Microsecond
	tickPeriod = protocol.TickMillis * time.Millisecond
)

// network is the peers, and the links between them.
type network struct {
	clock
	entropy  *rand.ChaCha8
	random   *rand.Rand
	genesis  *protocol.Genesis
	verifier *protocol.Verifier

	administrator    keys.Identity
	members, clients []*host
}

// host runs one peer.
type host struct {
	peer     *protocol.Peer
	identity keys.Identity
	key      protocol.Signer // nil for a client
	links    []*link
	onDone   map[protocol.Ticket]func() // for each unfinished call

	isDead, isFlushDue bool
}

// link carries messages one way, and in order.
type link struct {
	to          *host
	lastArrival time.Duration
}

// newNetwork starts the peers. Each is linked to every member. The replica keys go in dir.
func newNetwork(dir string, s Scenario, seed uint64) (*network, error) {
	n, members := new(network), s.Members
	var key [32]byte
	copy(key[:], fmt.Sprint(seed))
	n.entropy = rand.NewChaCha8(key)
	n.random = rand.New(n.entropy)
	hosts := make([]*host, members+s.Clients)
	for i := range hosts {
		identity, err := keys.NewIdentity(n.entropy)
		if err != nil {
			return nil, err
		}
		hosts[i] = &host{identity: identity, onDone: map[protocol.Ticket]func(){}}
	}
	n.members, n.clients = hosts[:members], hosts[members:]
	if err := n.makeGenesis(dir, s.Revocable); err != nil {
		return nil, err
	}
	for i, h := range hosts {
		for j, other := range hosts {
			if i != j && min(i, j) < members {
				h.links = append(h.links, &link{to: other})
			}
		}
		if err := n.boot(h); err != nil {
			return nil, err
		}
	}
	return n, nil
}

func (n *network) makeGenesis(dir string, revocable int) (err error) {
	n.administrator, err = keys.NewIdentity(n.entropy)
	if err != nil {
		return err
	}
	charter := protocol.Charter{
		Name: "virtual", Quorum: protocol.Majority, Writers: protocol.OpenWriters,
		Threshold: 1, Administrators: []keys.PublicKey{n.administrator.Public()},
	}
	for i, member := range n.members {
		key, err := keys.CreateStore(filepath.Join(dir, fmt.Sprint("replica", i)), n.entropy)
		if err != nil {
			return err
		}
		member.key = key
		charter.Replicas = append(charter.Replicas, protocol.Card{ReplicaKey: key.Public(), PeerKey: member.identity.Public()})
	}
	if revocable > 0 {
		listWriters(&charter, slices.Concat(n.members, n.clients), revocable)
	}
	n.genesis, err = protocol.NewGenesis(charter)
	if err == nil {
		n.verifier = protocol.NewVerifier(n.genesis)
	}
	return err
}

func (n *network) boot(h *host) (err error) {
	h.peer, err = protocol.NewPeer(protocol.Options{
		Genesis: n.genesis, Author: protocol.Author{Identity: h.identity}, Key: h.key,
		Disk: new(memoryDisk), Objects: object.Folder{}, Random: n.entropy,
	})
	if err != nil {
		return err
	}
	for _, l := range h.links {
		h.peer.Connected(l.to.identity.Public())
	}
	n.flushSoon(h)
	// The peers' timers are out of step, as those of separate machines are.
	n.after(time.Duration(n.random.Int64N(int64(tickPeriod))), func() error {
		n.repeat(func() time.Duration { return tickPeriod }, func() error {
			if !h.isDead {
				h.peer.Tick()
				n.flushSoon(h)
			}
			return nil
		})
		return nil
	})
	return nil
}

func (n *network) flushSoon(h *host) {
	if !h.isFlushDue {
		h.isFlushDue = true
		n.after(flushDelay, func() error { return n.flush(h) })
	}
}

func (n *network) flush(h *host) error {
	h.isFlushDue = false
	var unsent error
	outcome, err := h.peer.Flush(func(e protocol.Envelope) { unsent = errors.Join(unsent, n.transmit(h, e)) })
	if err := errors.Join(err, unsent); err != nil {
		return err
	}
	if len(outcome.Accused) > 0 {
		return fmt.Errorf("an honest replica is accused of %s", outcome.Accused[0].Offence)
	}
	for _, done := range outcome.Done {
		h.onDone[done.Ticket]()
		delete(h.onDone, done.Ticket)
	}
	if outcome.Again {
		n.flushSoon(h)
	}
	return nil
}

// transmit sends gossip over all of a host's links, and anything else over one.
func (n *network) transmit(from *host, e protocol.Envelope) error {
	message, err := n.verifier.Check(e.Message.Encode())
	if err != nil {
		return fmt.Errorf("an honest peer's message is invalid: %w", err)
	}
	sender, isGossip := from.identity.Public(), e.Route.IsGossip()
	for _, l := range from.links {
		if !isGossip && l.to.identity.Public() != e.To {
			continue
		}
		delay := RoundTrip/2 - jitter + time.Duration(n.random.Int64N(int64(2*jitter)))
		l.lastArrival = max(l.lastArrival, n.now+delay)
		n.after(l.lastArrival-n.now, func() error {
			switch {
			case l.to.isDead:
				return nil
			case isGossip:
				l.to.peer.Hear(sender, message)
			default:
				l.to.peer.Receive(sender, message)
			}
			n.flushSoon(l.to)
			return nil
		})
	}
	return nil
}
