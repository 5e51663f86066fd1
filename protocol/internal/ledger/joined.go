package ledger

import (
	"bytes"

	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Joined returns the joined value, which has every stored entry. It is what a replica signs.
func (l *Ledger) Joined() trie.Trie { return l.joined }

// Join stores a new entry, and adds it to the joined value. The caller has found it admissible.
func (l *Ledger) Join(e signed.ValidEntry) {
	if e.Change != nil {
		l.changes[e.Key] = e.Change
	}
	l.rights.add(l.genesis, e)
	l.storeEntry(e)
	l.joined = l.joined.Union(trie.Of(e.Key))
}

// Change returns what a joined change says, and nil for any other key.
func (l *Ledger) Change(key trie.Key) *signed.Change { return l.changes[key] }

// Missing returns those of the keys that are not joined. Once the reads are over budget, it counts the rest as missing.
func (l *Ledger) Missing(keys []trie.Key) (missing []trie.Key) {
	for _, key := range keys {
		if l.IsOverBudget() || !l.joined.Has(key) {
			missing = append(missing, key)
		}
	}
	return missing
}

// Backlog counts the entries that are joined and not yet certified.
func (l *Ledger) Backlog() uint64 { return l.joined.Size() - l.learnt.Size() }

// HasPendingChanges reports whether a joined change awaits its certificate.
func (l *Ledger) HasPendingChanges() bool {
	return signed.ChangesOf(l.joined).Root() != signed.ChangesOf(l.learnt).Root()
}

// Version grows with everything that a message can wait for, other than data: certificates, proofs, changes and rights.
func (l *Ledger) Version() uint64 {
	return l.positions.Size() + uint64(len(l.proofs)+len(l.changes)+l.rights.count())
}

// RecordJoined stores the joined value's size and root, and the keys that it gained.
// A restart replays those keys, and [Ledger.OnceHeld] looks for the root. Each commit
// does this, so only a value that is to be signed after the joined value has grown further needs a call.
func (l *Ledger) RecordJoined() {
	root := l.joined.Root()
	if root == l.recorded.Root() {
		return
	}
	gained := l.joined.Minus(l.recorded).Keys()
	l.disk.set(numberedKey(recordValue, l.joined.Size()), signed.AppendKeys(root[:], gained))
	l.recorded = l.joined
}

// OnceHeld reports whether the joined value was this one when it was recorded.
func (l *Ledger) OnceHeld(size uint64, root signed.Hash) bool {
	if size == 0 || root == l.recorded.Root() {
		return true
	}
	return bytes.HasPrefix(l.disk.getCharged(numberedKey(recordValue, size)), root[:])
}
