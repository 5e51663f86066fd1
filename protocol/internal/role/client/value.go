package client

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// valueToPropose is a member's joined value. Any other peer signs nothing, so it is free to leave out
// uncertified entries, and proposes only a few: a proposal is answered once the members have taken in
// all of it, and a pile of entries that nobody waits for would hold up every operation behind it.
func (c *Client) valueToPropose(withDisputed bool) trie.Trie {
	if c.hasLargeBacklog() {
		return c.takePieceOfBacklog()
	}
	joined := c.ledger.Joined()
	if c.isMember() || c.ledger.Backlog() == 0 {
		return joined
	}
	var wanted []trie.Trie // the most urgent first
	for _, g := range c.ownEntries {
		wanted = append(wanted, g.target)
	}
	if withDisputed && c.current != nil {
		wanted = append(wanted, c.current.signedByAny.Minus(c.current.signedByAll))
	}
	for _, g := range c.goals {
		wanted = append(wanted, g.target)
	}
	// The pending changes say who must be asked, so they are always there.
	// So are the rights, which are few: the data rests on the grants, and every operation waits for the cuts.
	refused, room := c.Refused(), c.ledger.Limits().HeldShare
	value := c.ledger.Learnt().Union(signed.ChangesOf(joined).Union(signed.RightsOf(joined)).Minus(refused))
	for _, entries := range wanted {
		more := entries.Minus(value).Minus(refused)
		if more.Size() >= uint64(room) {
			return value.Union(firstOf(more, room))
		}
		value = value.Union(more)
		room -= int(more.Size())
	}
	return value
}

// handOverAgain sends the small uncertified entries of a value before it is proposed once more. A member may have had no
// room for them, and one that must read much old history to see what it lacks may run out of budget before it can ask.
func (c *Client) handOverAgain(value trie.Trie) {
	isLarge := func(key trie.Key) bool { return c.ledger.RecentBodyBytes(key) > wire.MaxRepeatedBytes }
	b := outbox.NewBuilder(c.ledger, c.ledger.Limits().RoundBytes)
	b.AddEntries(slices.DeleteFunc(value.Minus(c.ledger.Learnt()).Keys(), isLarge))
	if len(b.Entries) == 0 {
		return
	}
	for _, member := range c.ledger.Members() {
		if member.PeerKey != c.author.Identity.Public() {
			c.out.Send(wire.RouteRounds, member.PeerKey, b.Message)
		}
	}
}

func firstOf(entries trie.Trie, count int) trie.Trie {
	if entries.Size() <= uint64(count) {
		return entries
	}
	return entries.Below(entries.At(uint64(count)))
}
