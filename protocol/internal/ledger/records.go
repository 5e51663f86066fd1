package ledger

import "encoding/binary"

// The first byte of a key says what the record is. Each comment gives the rest of the key → the value.
const (
	recordFormat       = 'f' // → version, network ID
	recordOwner        = 'o' // → the replica whose value this is
	recordRefusal      = 'r' // replica → why it signs no more
	recordGrant        = 'g' // → the owner's grant to write
	recordEntry        = 'e' // trie key → the body's length, header, first chunk; with a number → that chunk
	recordValue        = 'v' // size of the joined value → its root, the keys that it gained
	recordCertificate  = 'c' // order of learning → decision
	recordIndex        = 'i' // root of a certified value → that order, and its trie's reference if it is stored whole
	recordBranch       = 't' // height, hash of a trie's branch → the references of its two children
	recordRestartPoint = 'l' // → the joined value and the history as of a recent commit
	recordChain        = 'k' // replica, leaf, period → the replica's first key chain for that period
	recordOtherChain   = 'm' // replica, leaf, period → any other key chain
	recordProof        = 'p' // replica → proof
	recordRevocation   = 'w' // trie key of a learnt revocation → the least values that hold it, and those that await its cut
	recordVoid         = 'u' // → the reference of the trie of the settled value's void entries
	recordHead         = 'h' // → the settled value's size and root, the journal's end
	recordJournal      = 'j' // position → digest, what happened

	// EntrySpace starts the keys of entries, which never change and arrive nearly in order.
	EntrySpace = recordEntry
	// ObjectSpace starts every key that a [Folder] writes.
	ObjectSpace = 'x'
	// OneShotSpace starts every key of package oneshot.
	OneShotSpace = 'y'
)

// recordKey builds the key of a record.
func recordKey(kind byte, parts ...[]byte) []byte {
	size := 1
	for _, part := range parts {
		size += len(part)
	}
	key := append(make([]byte, 0, size), kind)
	for _, part := range parts {
		key = append(key, part...)
	}
	return key
}

func numberedKey(kind byte, n uint64) []byte { return binary.BigEndian.AppendUint64([]byte{kind}, n) }
