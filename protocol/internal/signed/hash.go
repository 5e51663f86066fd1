package signed

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// Hash is a SHA-256 digest.
type Hash = trie.Hash

// Everything signed or hashed starts with one of these tags, so that no byte
// string has two meanings.
const (
	tagGenesis   = "rala/genesis/1\x00"
	tagReplica   = "rala/replica/1\x00"
	tagCard      = "rala/card/1\x00"
	tagChallenge = "rala/challenge/1\x00"
	tagEntry     = "rala/entry/1\x00"
	tagGrant     = "rala/grant/1\x00"
	tagProposal  = "rala/proposal/1\x00"
	tagStatement = "rala/statement/1\x00"
	tagInstance  = "rala/instance/1\x00"
	tagInput     = "rala/input/1\x00"
	tagNote      = "rala/note/1\x00"
	tagProof     = "rala/proof/1\x00"

	// Version 2 has its own tags for the layouts that differ. The others hold a network ID, which sets the versions apart.
	tagGenesisV2 = "rala/genesis/2\x00"
	tagEntryV2   = "rala/entry/2\x00"
	tagApproval  = "rala/approval/2\x00"
	tagCardName  = "rala/card-name/2\x00"
)

// HashOf hashes the parts, end to end.
func HashOf(parts ...[]byte) Hash {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	var sum Hash
	h.Sum(sum[:0])
	return sum
}

// tagged starts a byte string that is to be signed or hashed.
func tagged(tag string, network Hash) []byte {
	return append(append(make([]byte, 0, 320), tag...), network[:]...)
}

// Short gives the start of an ID, as messages show it.
func Short(id Hash) string { return id.String()[:8] }

// ErrUnsorted means that a set was not encoded in its one permitted order.
var ErrUnsorted = errors.New("a list in it is out of order")

// MaxRoots bounds a base, a parent and the anchors of a diff. Each has one
// root, or one for each branch of a fork.
const MaxRoots = 64

func appendRoots(data []byte, roots []Hash) []byte {
	return AppendHashes(append(data, byte(len(roots))), roots)
}

func readRoots(r *layout.Reader) []Hash {
	roots := make([]Hash, r.Count(MaxRoots, "roots"))
	for i := range roots {
		r.Fill(roots[i][:])
	}
	if !IsAscending(roots, Hash.Compare) {
		r.Fail(ErrUnsorted)
	}
	return roots
}

// IsAscending reports whether a list is sorted and has no repeats, which is the one way to encode a set.
func IsAscending[T any](list []T, compare func(a, b T) int) bool {
	for i := 1; i < len(list); i++ {
		if compare(list[i-1], list[i]) >= 0 {
			return false
		}
	}
	return true
}

// SortedRoots sorts roots in place, and drops repeats.
func SortedRoots(roots []Hash) []Hash {
	slices.SortFunc(roots, Hash.Compare)
	return slices.Compact(roots)
}

// AppendHashes appends hashes end to end.
func AppendHashes(data []byte, hashes []Hash) []byte {
	data = slices.Grow(data, len(hashes)*len(Hash{}))
	for i := range hashes {
		data = append(data, hashes[i][:]...)
	}
	return data
}

// AppendKeys appends trie keys end to end.
func AppendKeys(data []byte, keys []trie.Key) []byte {
	data = slices.Grow(data, len(keys)*trie.KeySize)
	for i := range keys {
		data = append(data, keys[i][:]...)
	}
	return data
}

// SplitHashes reads up to limit hashes that lie end to end.
func SplitHashes(data []byte, limit int) ([]Hash, error) {
	return Split(data, len(Hash{}), limit, func(piece []byte) Hash { return Hash(piece) })
}

// SplitKeys reads up to limit trie keys that lie end to end.
func SplitKeys(data []byte, limit int) ([]trie.Key, error) {
	return Split(data, trie.KeySize, limit, func(piece []byte) trie.Key { return trie.Key(piece) })
}

// Split cuts data into at most limit pieces of one size, and converts each.
func Split[T any](data []byte, size, limit int, convert func(piece []byte) T) ([]T, error) {
	if len(data)%size != 0 || len(data)/size > limit {
		return nil, fmt.Errorf("%d bytes are not up to %d pieces of %d", len(data), limit, size)
	}
	pieces := make([]T, len(data)/size)
	for i := range pieces {
		pieces[i] = convert(data[i*size:][:size])
	}
	return pieces, nil
}
