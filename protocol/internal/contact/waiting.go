package contact

import (
	"slices"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// hasRoomFor applies the limit on all strangers together. Each has a little room of its own, so that a few cannot shut out the rest.
func (t *Table) hasRoomFor(from *Contact, task *Task) bool {
	if task.Assembly != nil && !t.mayAssemble(from) {
		return false
	}
	limits := t.ledger.Limits()
	return t.ledger.IsMember(from.Key) ||
		t.strangersWaitingBytes+task.Bytes <= limits.StrangersWaitingBytes ||
		from.WaitingBytes()+task.Bytes <= limits.OwnWaitingBytes
}

// enqueue drops other tasks of the contact to stay within the limits on one sender.
func (t *Table) enqueue(from *Contact, task *Task) {
	if !t.ledger.IsMember(from.Key) {
		t.strangersWaitingBytes += task.Bytes
	}
	task.expires = t.now + PatienceTicks
	from.waiting = append(from.waiting, task)
	limits, bytes := t.ledger.Limits(), from.WaitingBytes()
	for bytes > limits.WaitingBytes || len(from.waiting) > limits.WaitingTasks {
		// A newer request stands for an older one. In a page it is the other way round: each task rests on those before it.
		i := slices.IndexFunc(from.waiting, func(task *Task) bool { return task.Via != ViaPage })
		if i < 0 {
			i = len(from.waiting) - 1
		}
		bytes -= from.waiting[i].Bytes
		from.waiting = slices.Delete(from.waiting, i, i+1)
	}
}

func (t *Table) expireTasks() {
	for _, c := range t.list {
		c.waiting = slices.DeleteFunc(c.waiting, func(task *Task) bool { return t.now >= task.expires })
	}
}

func (t *Table) recountWaitingBytes() {
	t.strangersWaitingBytes = 0
	for _, c := range t.list {
		if len(c.waiting) > 0 && !t.ledger.IsMember(c.Key) {
			t.strangersWaitingBytes += c.WaitingBytes()
		}
	}
}

// WaitingBytes returns roughly how much memory the contact's waiting tasks hold.
func (c *Contact) WaitingBytes() (bytes int) {
	for _, task := range c.waiting {
		bytes += task.Bytes
	}
	return bytes
}

// IsAwaited reports whether the peer has lately asked for an entry that is vouched for.
func (t *Table) IsAwaited(key trie.Key) bool {
	return t.awaited[key] || t.oldAwaited[key] || t.awaitedChanges[key] > t.now
}

func (t *Table) await(keys []trie.Key) {
	if len(t.awaited) >= 4*wire.MaxWanted {
		t.forgetOldAwaited()
	}
	if len(t.awaitedChanges) >= wire.MaxWanted {
		clear(t.awaitedChanges)
	}
	for _, key := range keys {
		if key.Kind() == signed.KindChange {
			t.awaitedChanges[key] = t.now + 2*PatienceTicks
		} else {
			t.awaited[key] = true
		}
	}
}

func (t *Table) forgetOldAwaited() { t.oldAwaited, t.awaited = t.awaited, map[trie.Key]bool{} }

// HasUnfinishedPage reports whether a page of catch-up from this contact still waits for entries, for a piece, or for the read budget.
func (c *Contact) HasUnfinishedPage() bool {
	return slices.ContainsFunc(c.waiting, func(task *Task) bool {
		return task.Via == ViaPage && (task.need.budget || task.need.Piece || len(task.need.Entries) > 0)
	})
}

// AskForNeeds requests the entries that a contact's tasks wait for, once for each task.
// For a task that waits for history, it calls catchUp. It does not ask for what is held for an intake.
func (t *Table) AskForNeeds(c *Contact, catchUp func(*Contact), isHeld func(trie.Key) bool) {
	if len(c.waiting) == 0 {
		return
	}
	t.ChargeReadsTo(c)
	defer t.ChargeReadsTo(nil)
	var wanted []trie.Key
	for _, task := range c.waiting {
		if task.asked {
			continue
		}
		task.asked = true
		need := task.need
		if need.History && task.Via != ViaPage {
			catchUp(c)
		}
		if need.Piece {
			t.out.Send(wire.RouteCatchUp, c.Key, &wire.Message{Survey: wire.NewPieceRequest(task.Assembly.nextPiece())})
		}
		if !need.Vouched {
			need.Entries = slices.DeleteFunc(slices.Clone(need.Entries), isHeld)
		}
		room := t.ledger.Limits().MessageEntries - len(wanted)
		keys := t.ledger.Missing(need.Entries[:min(len(need.Entries), room)])
		if need.Vouched {
			t.await(keys)
		}
		if need.Holder != nil && len(keys) > 0 {
			t.out.Send(wire.RouteCatchUp, need.Holder.Key, &wire.Message{Want: keys})
		} else {
			wanted = append(wanted, keys...)
		}
	}
	if len(wanted) > 0 {
		slices.SortFunc(wanted, trie.Key.Compare)
		t.out.Send(wire.RouteCatchUp, c.Key, &wire.Message{Want: slices.Compact(wanted)})
	}
}

// AskAgain follows an answer that brought some entries. It may have had room for only part
// of what was wanted, so the contact's tasks ask for the rest, and get more time.
func (t *Table) AskAgain(c *Contact) {
	for _, task := range c.waiting {
		if !task.need.Piece {
			task.asked = task.need.History // catch-up goes on by itself
		}
		task.expires = t.now + PatienceTicks
	}
}
