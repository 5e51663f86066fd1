package protocol

import (
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// What peers that are not members can make a peer hold.
const (
	// maxBacklog keeps the uncertified entries of all members together within one
	// message. A value that no diff could describe would never be certified.
	maxBacklog = 1 << 13
	// An honest author has one uncertified entry, and a few whose certificates are on their way.
	maxBacklogPerAuthor = 64

	maxStrangersWaitingBytes = 32 << 20
	ownWaitingBytes          = 256 << 10 // each may have this much beyond that
)

func (p *Peer) isMember(c *contact) bool {
	config := p.configuration(p.joined)
	return slices.ContainsFunc(config.named, func(replica ReplicaID) bool {
		return config.cards[replica].PeerKey == c.key && config.marks[replica].isIncluded() && !p.witness.accuses(replica)
	})
}

func (p *Peer) isBacklogFull() bool { return p.joined.Size()-p.history.learnt.Size() >= maxBacklog }

// makeRoomFor always takes what members hold and what is certified, since only that drains a full backlog.
func (p *Peer) makeRoomFor(from *contact, e validEntry, by carrier) bool {
	if e.change != nil || p.joined.Has(e.key) || p.isMember(from) {
		return true
	}
	// A page's certificates follow its entries in the same message.
	if !p.isBacklogFull() && (by == byPage || p.chargeAuthor(e.author(), e.key)) {
		return true
	}
	return slices.ContainsFunc(from.waiting, func(t *task) bool { return t.need.certified.Has(e.key) })
}

func (p *Peer) chargeAuthor(author PeerKey, key trie.Key) bool {
	held := slices.DeleteFunc(p.backlogs[author], p.history.learnt.Has)
	fits := len(held) < maxBacklogPerAuthor
	if fits {
		held = append(held, key)
	}
	p.backlogs[author] = held
	return fits
}

// mayWait charges a task to all strangers together.
func (p *Peer) mayWait(from *contact, t *task) bool {
	if p.isMember(from) {
		return true
	}
	if p.strangersWaiting+t.bytes > maxStrangersWaitingBytes && from.waitingBytes()+t.bytes > ownWaitingBytes {
		return false
	}
	p.strangersWaiting += t.bytes
	return true
}

func (c *contact) waitingBytes() (bytes int) {
	for _, t := range c.waiting {
		bytes += t.bytes
	}
	return bytes
}

// recountRoom frees what has been certified or has stopped waiting.
func (p *Peer) recountRoom() {
	maps.DeleteFunc(p.backlogs, func(_ PeerKey, held []trie.Key) bool { return p.history.learnt.Has(held[len(held)-1]) })
	p.strangersWaiting = 0
	for _, c := range p.contacts.list {
		if len(c.waiting) > 0 && !p.isMember(c) {
			p.strangersWaiting += c.waitingBytes()
		}
	}
}
