package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/libp2p/go-libp2p/core/network"

	"github.com/rala-project/rala/protocol"
)

// A checkup is a hello that the node sends to each member and spare from time to time. It learns what statements cannot
// show: why a member does not sign, whether a spare could, how far the clocks differ, and whether this replica has a copy.

const (
	ticksPerSecond = 1000 / protocol.TickMillis

	checkupTicks = 2 * ticksPerSecond
	// rareCheckupTicks is for an observer of a member that signs. There may be thousands of observers.
	rareCheckupTicks = 60 * ticksPerSecond
	// minClockSkew is well above what a slow hello can add to the measurement.
	minClockSkew = time.Minute
)

// checkups is what the node has heard from each peer that it checks. Only the loop touches it.
type checkups struct {
	ctx   context.Context // ends with the node
	now   uint64          // in ticks
	peers map[protocol.PeerKey]*checkup
}

type checkup struct {
	underWay  bool
	done      bool   // at least once since the peer connected, with or without an answer
	hurried   bool   // the next one is due at once
	startedAt uint64 // of the last one, in ticks
	findings
	logged string // the last problem that went to the log
}

// findings is the result of one checkup.
type findings struct {
	unfit     string // why the peer cannot sign, if it said or showed that
	clockSkew time.Duration
	copyAt    string // where the peer says that it lately saw a second process with this replica's keys
	ownCopyAt string // where it says that one had its own
}

// tickCheckups starts the checkups that are due, and forgets the peers that need none. It runs on the loop.
func (n *Node) tickCheckups(s protocol.Status) {
	n.checkups.now++
	cards := n.peersToCheck(s)
	maps.DeleteFunc(n.checkups.peers, func(key protocol.PeerKey, _ *checkup) bool { _, kept := cards[key]; return !kept })
	for key, card := range cards {
		c := n.checkups.peers[key]
		if c == nil {
			c = &checkup{hurried: true}
			n.checkups.peers[key] = c
		}
		signs := core.Observed(n.loop.Peer(), key).Signs
		interval := uint64(checkupTicks)
		if !isNamed(s) && (signs || slices.Contains(s.Spares, card.ID())) {
			interval = rareCheckupTicks
		}
		if !c.underWay && (c.hurried || n.checkups.now >= c.startedAt+interval) {
			n.startCheckup(c, card, !signs && card.ReplicaKey != protocol.PeerKey{})
		}
	}
	n.tickCopyGuard(s)
}

// isNamed reports whether the node is a member or a spare, or is about to be one.
func isNamed(s protocol.Status) bool {
	return s.Role == protocol.RoleReplica || s.Role == protocol.RoleSpare || slices.Contains(s.Upcoming, s.Replica)
}

// peersToCheck returns the cards of the other members and spares that are connected. A replica that
// has none of those asks two other peers instead, which may know of a copy. Their cards have no replica key.
func (n *Node) peersToCheck(s protocol.Status) map[protocol.PeerKey]protocol.Card {
	cards := map[protocol.PeerKey]protocol.Card{}
	for _, id := range slices.Concat(s.Members, s.Upcoming, s.Spares) {
		card := s.Cards[id]
		if !slices.Contains(s.Accused, id) && n.host.IsConnected(PeerID(card.PeerKey)) {
			cards[card.PeerKey] = card
		}
	}
	if len(cards) > 0 || !isNamed(s) {
		return cards
	}
	others := n.host.Network().Peers()
	slices.Sort(others)
	for _, id := range others[:min(len(others), 2)] {
		if key, ok := peerKey(id); ok {
			cards[key] = protocol.Card{PeerKey: key}
		}
	}
	return cards
}

// startCheckup asks in the background, and takes the answer on the loop.
func (n *Node) startCheckup(c *checkup, card protocol.Card, challenge bool) {
	c.underWay, c.hurried, c.startedAt = true, false, n.checkups.now
	request := helloRequest{FindCopy: n.copySearch()}
	if challenge {
		request.Challenge = new(protocol.Salt)
		_, _ = rand.Read(request.Challenge[:]) // it never fails
	}
	go func() {
		ctx := network.WithNoDial(n.checkups.ctx, "the mesh does the dialling")
		reply, err := sendHello(ctx, n.host, PeerID(card.PeerKey), n.genesis.Network(), request)
		found := n.readCheckup(card, request, reply, err)
		provesCopy := err == nil && n.provesCopy(reply.Copy)
		_ = n.loop.Post(ctx, func() {
			if provesCopy {
				n.stopAsCopy(cleanAddress(reply.Copy.Address))
			}
			c.underWay, c.done = false, true
			if err == nil || found.unfit != "" {
				c.findings = found
			}
			n.logProblem(c, card)
		})
	}()
}

func (n *Node) readCheckup(card protocol.Card, request helloRequest, reply helloReply, err error) (found findings) {
	switch {
	case errors.Is(err, errOtherNetwork):
		return findings{unfit: err.Error()}
	case err != nil:
		return findings{}
	case reply.Refusal != "":
		found.unfit = fmt.Sprintf("it will never sign again, and says %.300q", reply.Refusal)
	case request.Challenge != nil && !reply.Possession.Shows(n.genesis, card, *request.Challenge):
		found.unfit = "its node does not hold its replica key"
	}
	if skew := time.Until(time.Unix(reply.Time, 0)); reply.Time != 0 && (skew >= minClockSkew || skew <= -minClockSkew) {
		found.clockSkew = skew
	}
	if reply.CopySeen != "" {
		found.copyAt = cleanAddress(reply.CopySeen)
	}
	if reply.OwnCopy != "" {
		found.ownCopyAt = cleanAddress(reply.OwnCopy)
	}
	return found
}

// logProblem logs each change in why a member or spare does not sign.
func (n *Node) logProblem(c *checkup, card protocol.Card) {
	if card.ReplicaKey == (protocol.PeerKey{}) || n.checkups.peers[card.PeerKey] != c {
		return
	}
	problem, replica := n.whyNotSigning(card.PeerKey), n.label(card.ID())
	switch problem {
	case c.logged:
	case "":
		log.Infow("a replica signs again", "replica", replica)
	default:
		log.Warnw("a replica does not sign", "replica", replica, "why", problem)
	}
	c.logged = problem
}

// whyNotSigning says what is wrong with a connected member or spare, if anything is known to be. It runs on the loop.
func (n *Node) whyNotSigning(key protocol.PeerKey) string {
	switch seen, c := core.Observed(n.loop.Peer(), key), n.checkups.peers[key]; {
	case seen.Signs:
		return ""
	case c != nil && c.unfit != "":
		return c.unfit
	case n.readDenied() != "": // no honest member would answer this node
		return ""
	case seen.Declines:
		return "it answers proposals without signing"
	case seen.Silent:
		return "it has left proposals unsigned for 5 s; it may be far behind, stuck or lying"
	}
	return ""
}
