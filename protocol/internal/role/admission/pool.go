package admission

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// pool is the entries that a member holds for its intake, in a queue for each sender. It lives in memory only:
// nothing in it was signed or acknowledged, and a sender that still wants its entry sends it again.
type pool struct {
	limits *limits.Limits
	self   signed.PeerKey

	entries  map[trie.Key]heldEntry
	queues   map[signed.PeerKey]*queue
	turns    []*queue // the next to be served first
	byAuthor map[signed.PeerKey]int
	bytes    int
}

type heldEntry struct {
	signed.ValidEntry
	queue *queue
}

type queue struct {
	sender signed.PeerKey
	keys   []trie.Key // oldest first; never empty
	bytes  int
}

func newPool(caps *limits.Limits, self signed.PeerKey) pool {
	return pool{
		limits: caps, self: self,
		entries: map[trie.Key]heldEntry{}, queues: map[signed.PeerKey]*queue{}, byAuthor: map[signed.PeerKey]int{},
	}
}

func (p *pool) has(key trie.Key) bool { return p.entries[key].queue != nil }

func (p *pool) hasOwn(key trie.Key) bool { return p.has(key) && p.entries[key].queue.sender == p.self }

func (p *pool) get(key trie.Key) (signed.ValidEntry, bool) {
	e, found := p.entries[key]
	return e.ValidEntry, found
}

func (p *pool) from(sender signed.PeerKey) (entries []signed.ValidEntry) {
	if q := p.queues[sender]; q != nil {
		for _, key := range q.keys {
			entries = append(entries, p.entries[key].ValidEntry)
		}
	}
	return entries
}

func bytesOf(e signed.ValidEntry) int { return len(e.Header) + len(e.Body) }

// authorOf counts all entries but data as one author's.
func authorOf(e signed.ValidEntry) signed.PeerKey {
	if !e.IsData() {
		return signed.PeerKey{}
	}
	return e.Author()
}

// add holds an entry, or returns the share that has no room for it.
func (p *pool) add(sender signed.PeerKey, e signed.ValidEntry) wire.Share {
	q, isOwn := p.queues[sender], sender == p.self
	switch {
	case isOwn: // the peer's own callers may use any room that is free
	case q == nil: // always has one place, or an author could keep out a sender that must get one of its entries in
	case len(q.keys) >= p.limits.HeldShare || q.bytes >= p.limits.IntakeBytes:
		return wire.SendersShare
	case p.byAuthor[authorOf(e)] >= p.limits.HeldShare:
		return wire.AuthorsShare
	}
	if q == nil {
		p.makeRoom(bytesOf(e))
	}
	if p.isFull() {
		return wire.AllShares
	}
	if q == nil {
		q = &queue{sender: sender}
		p.queues[sender] = q
		p.turns = append(p.turns, q)
	}
	q.keys = append(q.keys, e.Key)
	q.bytes += bytesOf(e)
	p.entries[e.Key] = heldEntry{e, q}
	p.byAuthor[authorOf(e)]++
	p.bytes += bytesOf(e)
	return wire.NoShare
}

func (p *pool) isFull() bool {
	return len(p.entries) >= p.limits.HeldEntries || p.bytes >= p.limits.HeldBytes
}

// makeRoom is for a sender that holds nothing. Whoever holds the most, and more than it asks for, gives way.
func (p *pool) makeRoom(bytes int) {
	for p.isFull() {
		weight, own := func(q *queue) int { return q.bytes }, bytes
		if len(p.entries) >= p.limits.HeldEntries {
			weight, own = func(q *queue) int { return len(q.keys) }, 1
		}
		var heaviest *queue
		for _, q := range p.turns {
			// The peer's own callers were told that theirs are taken.
			if weight(q) > own && q.sender != p.self && (heaviest == nil || weight(q) > weight(heaviest)) {
				heaviest = q
			}
		}
		if heaviest == nil {
			return
		}
		p.remove(heaviest.keys[len(heaviest.keys)-1])
	}
}

func (p *pool) remove(key trie.Key) {
	e, found := p.entries[key]
	if !found {
		return
	}
	delete(p.entries, key)
	p.bytes -= bytesOf(e.ValidEntry)
	author := authorOf(e.ValidEntry)
	p.byAuthor[author]--
	if p.byAuthor[author] == 0 {
		delete(p.byAuthor, author)
	}
	q, i := e.queue, slices.Index(e.queue.keys, key)
	q.keys = slices.Delete(q.keys, i, i+1)
	q.bytes -= bytesOf(e.ValidEntry)
	if len(q.keys) == 0 {
		delete(p.queues, q.sender)
		p.turns = slices.DeleteFunc(p.turns, func(other *queue) bool { return other == q })
	}
}

// takeFairBatch takes one entry from each sender in turn, until an intake is full. The next batch goes on where this one ends.
func (p *pool) takeFairBatch() (batch []signed.ValidEntry) {
	for bytes := 0; len(p.turns) > 0 && len(batch) < p.limits.IntakeEntries && bytes < p.limits.IntakeBytes; {
		q := p.turns[0]
		p.turns = append(p.turns[1:], q)
		e := p.entries[q.keys[0]].ValidEntry
		p.remove(e.Key)
		batch = append(batch, e)
		bytes += bytesOf(e)
	}
	return batch
}
