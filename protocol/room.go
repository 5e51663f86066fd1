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
func (p *Peer) makeRoomFor(from *contact, e validEntry) bool {
	return e.change != nil || p.joined.Has(e.key) || p.isMember(from) || !p.isBacklogFull() && p.chargeAuthor(e.author(), e.key) ||
		slices.ContainsFunc(from.waiting, func(t *task) bool { return t.need.certified.Has(e.key) })
}

// completeLast gives the certificate that has just begun to wait the entries that came with it, and found no room.
func (p *Peer) completeLast(from *contact, refused map[trie.Key]validEntry) {
	last := len(from.waiting) - 1
	if len(refused) == 0 || last < 0 || from.waiting[last].need.certified.Size() == 0 {
		return
	}
	t := from.waiting[last]
	for _, key := range t.need.entries {
		if entry, ok := refused[key]; ok && !p.joined.Has(key) {
			p.store(entry)
		}
	}
	if p.ready(from, t) {
		if waits, _ := p.try(from, t); !waits {
			from.waiting = slices.Delete(from.waiting, last, last+1)
		}
	}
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
