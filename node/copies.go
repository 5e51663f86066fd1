package node

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"
	"github.com/multiformats/go-multiaddr"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// Two processes that run one replica will sign incomparable values, and convict it. They cannot connect
// to each other, since they have one peer ID, so the other members help them to find out.
//
// Each process draws a nonce once it holds its directory, and answers every challenge but that one. In each checkup it asks
// the other peer to put the nonce to whoever else is connected under its ID. An answer by its own replica key is then
// proof of another process that was alive after this one began. No peer can make one up, and no earlier run can have given one.
//
// A process that sees such a proof never signs again. If it has signed nothing since it started, the other one is safe, and
// this one leaves the network to it. If it has, the other one may contradict that, so this one stays to give it the same proof.
// To make the first case the usual one, a process signs nothing until it has asked the members.

const (
	// A starting replica waits this long for members that are not connected, and longer for those that it is asking.
	minHoldTicks = 2 * ticksPerSecond
	maxHoldTicks = 6 * ticksPerSecond

	// copyTimeout bounds the wait for a connection that is dead, as one of an earlier run may be.
	copyTimeout    = 3 * time.Second
	maxCopyConns   = 8
	rememberCopies = 600 * ticksPerSecond
)

// copySearch asks a peer to challenge its other connections to the sender's ID.
type copySearch struct {
	Nonce    protocol.Salt `json:"nonce"`
	Starting bool          `json:"starting,omitempty"` // the process that searches does not sign yet
}

// copyFound is the answer that another process gave to a [copySearch].
type copyFound struct {
	Possession *protocol.Possession `json:"possession"`
	Address    string               `json:"address"`
}

// copyGuard is the node's state in all this. Only the loop touches it, but for nonce and card, which never change.
type copyGuard struct {
	nonce protocol.Salt
	card  protocol.Card // zero without a replica key

	holding   bool   // it does not sign yet
	hasSigned bool   // a statement or a note, since it started
	provedAt  string // where a copy of this replica is known to have run
	left      bool   // it has left the network to that copy
	seen      map[protocol.PeerKey]sighting
}

// sighting is when and where this node was connected to two processes of another replica.
type sighting struct {
	tick          uint64
	asker, answer string // their addresses
}

// watchedKey notes that the core has signed, whatever that was.
type watchedKey struct {
	*keys.Store
	hasSigned *bool
}

func (k watchedKey) Sign(message []byte) keys.Signature {
	*k.hasSigned = true
	return k.Store.Sign(message)
}

// startCopyGuard must run after the directory is locked, and before the loop.
func (n *Node) startCopyGuard() {
	g := &n.copies
	g.seen = map[protocol.PeerKey]sighting{}
	if n.key == nil {
		return
	}
	_, _ = rand.Read(g.nonce[:]) // it never fails
	g.card = protocol.Card{ReplicaKey: n.key.Public(), PeerKey: n.author.Identity.Public()}
	g.holding = !n.hasAskedAllMembers(n.loop.Peer().Status())
	core.HoldSigning(n.loop.Peer(), g.holding)
}

func (n *Node) hasAskedAllMembers(s protocol.Status) bool {
	return !slices.ContainsFunc(s.Members, func(id protocol.ReplicaID) bool {
		c := n.checkups.peers[s.Cards[id].PeerKey]
		return id != s.Replica && (c == nil || !c.done)
	})
}

// tickCopyGuard lets a starting replica sign, once it has asked the members for a copy or has waited long enough.
func (n *Node) tickCopyGuard(s protocol.Status) {
	if !n.copies.holding {
		return
	}
	limit := uint64(minHoldTicks)
	for _, c := range n.checkups.peers {
		if !c.done {
			limit = maxHoldTicks
		}
	}
	if n.hasAskedAllMembers(s) || n.checkups.now >= limit {
		n.copies.holding = false
		core.HoldSigning(n.loop.Peer(), false)
	}
}

// copySearch returns nil if the node has no replica key to guard.
func (n *Node) copySearch() *copySearch {
	if n.key == nil || n.key.Destroyed() {
		return nil
	}
	return &copySearch{Nonce: n.copies.nonce, Starting: n.copies.holding}
}

func (n *Node) provesCopy(found *copyFound) bool {
	return found != nil && n.key != nil && found.Possession.Shows(n.genesis, n.copies.card, n.copies.nonce)
}

// stopAsCopy acts on the proof that another process runs this replica. It runs on the loop.
func (n *Node) stopAsCopy(address string) {
	g := &n.copies
	g.provedAt = address
	core.StopSigning(n.loop.Peer(), "another copy of this replica ran at the same time, at "+address)
	if !g.hasSigned && !g.left {
		g.left = true
		log.Errorw("another copy of this replica is running, so this one leaves the network; stop it, and delete its directory", "other", address)
		go n.host.Leave() // under one peer ID, it would take half of the other's messages
	}
}

// answerChallenge shows that the node holds its replica key, or returns nil. It runs on the loop.
func (n *Node) answerChallenge(s protocol.Status, request helloRequest) *protocol.Possession {
	g, search := &n.copies, request.RelayedSearch
	switch {
	case n.key == nil || n.key.Destroyed():
		return nil
	case *request.Challenge == g.nonce: // the whole guard rests on this
		return nil
	case search != nil && g.hasSigned:
		// The other process must stop, even if this one has.
	case s.Refusal != "":
		return nil
	case search != nil && g.holding && !search.Starting:
		return nil // this one will find the other by its own search, and spare it
	}
	return core.Possess(n.genesis, g.card.PeerKey, n.key, *request.Challenge)
}

// hurryCheckups follows a member's word that another process searches under this ID. That proves nothing, but a search will.
func (n *Node) hurryCheckups(s protocol.Status, search *copySearch) {
	if search.Nonce != n.copies.nonce && s.Refusal == "" {
		for _, c := range n.checkups.peers {
			c.hurried = true
		}
	}
}

// findCopy serves the search that a member or spare sent on a connection. Each of
// its other connections leads to the same process, to a dead one, or to a copy.
func (n *Node) findCopy(ctx context.Context, from network.Conn, search *copySearch) *copyFound {
	others := slices.DeleteFunc(n.host.Network().ConnsToPeer(from.RemotePeer()), func(c network.Conn) bool { return c.ID() == from.ID() })
	others = others[:min(len(others), maxCopyConns)]
	ctx, cancel := context.WithTimeout(ctx, copyTimeout)
	defer cancel()
	answers := make(chan copyFound, len(others))
	for _, conn := range others {
		go func() {
			reply, _ := sendHelloOn(ctx, conn, n.genesis.Network(), helloRequest{Challenge: &search.Nonce, RelayedSearch: search})
			answers <- copyFound{reply.Possession, conn.RemoteMultiaddr().String()}
		}()
	}
	for range others {
		found := <-answers
		if found.Possession == nil {
			continue
		}
		// The asker may have died since it asked, and the answer may be its next run's.
		if _, err := sendHelloOn(ctx, from, n.genesis.Network(), helloRequest{}); err != nil {
			return nil
		}
		holds, _ := loop.Call(ctx, n.loop, func(p *protocol.Peer) bool { return n.recordCopy(p.Status(), from, search, found) })
		if holds {
			return &found
		}
	}
	return nil
}

// recordCopy remembers an answer to another replica's search, and reports whether it holds. It runs on the loop.
func (n *Node) recordCopy(s protocol.Status, from network.Conn, search *copySearch, found copyFound) (holds bool) {
	key, _ := peerKey(from.RemotePeer())
	for id, card := range s.Cards {
		if card.PeerKey != key || !found.Possession.Shows(n.genesis, card, search.Nonce) {
			continue
		}
		seen := sighting{n.checkups.now, from.RemoteMultiaddr().String(), found.Address}
		if _, known := n.lastSighting(key); !known {
			log.Warnw("two copies of a replica are running", "replica", n.label(id), "one", seen.asker, "other", seen.answer)
		}
		n.copies.seen[key] = seen
		return true
	}
	return false
}

// lastSighting is false unless two copies of this peer were seen lately. It runs on the loop.
func (n *Node) lastSighting(key protocol.PeerKey) (sighting, bool) {
	seen, known := n.copies.seen[key]
	return seen, known && n.checkups.now < seen.tick+rememberCopies
}

// otherCopyOf returns where a copy of the process behind a connection was seen lately, or nothing. It runs on the loop.
func (n *Node) otherCopyOf(conn network.Conn) string {
	key, _ := peerKey(conn.RemotePeer())
	switch seen, known := n.lastSighting(key); {
	case !known:
		return ""
	case seen.asker == conn.RemoteMultiaddr().String():
		return seen.answer
	default:
		return seen.asker
	}
}

// describeCopies says what is known of copies of a replica, which may be this one. It runs on the loop.
func (n *Node) describeCopies(s protocol.Status, key protocol.PeerKey) string {
	if seen, known := n.lastSighting(key); known {
		return fmt.Sprintf("this node was connected to both, at %s and at %s", seen.asker, seen.answer)
	}
	if c := n.checkups.peers[key]; c != nil && c.ownCopyAt != "" {
		return "it says that the other was seen at " + c.ownCopyAt
	}
	if key != n.author.Identity.Public() {
		return ""
	}
	switch g := &n.copies; {
	case g.left:
		return fmt.Sprintf("this copy has left the network to the one at %s, and has signed nothing", g.provedAt)
	case g.provedAt != "":
		return "the other copy is at " + g.provedAt
	}
	if witness, address := n.heardOfCopy(s); address != "" {
		return fmt.Sprintf("replica %s says that it saw the other at %s", n.label(witness), address)
	}
	return ""
}

// heardOfCopy returns a member's or a spare's word that it saw a copy of this replica, or no address. It runs on the loop.
func (n *Node) heardOfCopy(s protocol.Status) (witness protocol.ReplicaID, address string) {
	for _, id := range slices.Concat(s.Members, s.Spares) {
		if c := n.checkups.peers[s.Cards[id].PeerKey]; c != nil && c.copyAt != "" {
			return id, c.copyAt
		}
	}
	return witness, ""
}

// cleanAddress keeps whatever a peer calls an address out of the log and the database, unless it is one.
func cleanAddress(text string) string {
	const maxBytes = 256
	address, err := multiaddr.NewMultiaddr(text)
	if err != nil || len(text) > maxBytes || !isIP(address[0]) {
		return "an unknown address"
	}
	return address[:min(len(address), 2)].String()
}

func isIP(c multiaddr.Component) bool {
	return c.Code() == multiaddr.P_IP4 || c.Code() == multiaddr.P_IP6
}
