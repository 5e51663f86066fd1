package protocol

import (
	"crypto/sha256"
	"slices"

	"github.com/rala-project/rala/keys"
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
)

func hashOf(parts ...[]byte) Hash {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	var sum Hash
	h.Sum(sum[:0])
	return sum
}

func tagged(tag string, network Hash) []byte {
	return append(append(make([]byte, 0, 320), tag...), network[:]...)
}

// ReplicaID names a replica. It commits to the replica's [Card].
type ReplicaID = Hash

// PeerKey is the libp2p key of a peer, by which messages are addressed.
type PeerKey = keys.PublicKey

// Card is a replica's public keys. Addresses are no part of it, so a replica can move.
type Card struct {
	ReplicaKey keys.PublicKey `json:"replica_key"`
	PeerKey    PeerKey        `json:"peer_key"`
}

// ID returns the ID of the replica that holds the card's keys.
func (c Card) ID() ReplicaID { return hashOf([]byte(tagReplica), c.appendTo(nil)) }

func (c Card) appendTo(data []byte) []byte {
	return append(append(data, c.ReplicaKey[:]...), c.PeerKey[:]...)
}

func readCard(r *layout.Reader) (c Card) {
	r.Fill(c.ReplicaKey[:])
	r.Fill(c.PeerKey[:])
	return c
}

// Short gives the start of an ID, as messages show it.
func Short(id Hash) string { return id.String()[:8] }

// maxRoots bounds a base, a parent and the anchors of a diff. Each has one
// root, or one for each branch of a fork.
const maxRoots = 64

func appendRoots(data []byte, roots []Hash) []byte {
	data = append(data, byte(len(roots)))
	for _, root := range roots {
		data = append(data, root[:]...)
	}
	return data
}

func readRoots(r *layout.Reader) []Hash {
	roots := make([]Hash, r.Count(maxRoots, "roots"))
	for i := range roots {
		r.Fill(roots[i][:])
	}
	if !ascending(roots, Hash.Compare) {
		r.Fail(errUnsorted)
	}
	return roots
}

// ascending holds for the one order, without repeats, in which a set may be encoded.
func ascending[T any](list []T, compare func(a, b T) int) bool {
	for i := 1; i < len(list); i++ {
		if compare(list[i-1], list[i]) >= 0 {
			return false
		}
	}
	return true
}

func sortedRoots(roots []Hash) []Hash {
	slices.SortFunc(roots, Hash.Compare)
	return slices.Compact(roots)
}
