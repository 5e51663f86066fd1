package protocol

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// sworn is a verified statement with its value opened.
type sworn struct {
	*Statement
	chain *KeyChain
	value trie.Trie
}

// maxRecent is how many of a replica's statements outside certificates are
// kept. It is also how many rounds a late statement can still count for.
const maxRecent = 32

// witness keeps what each replica signed, and the proofs against those that lied.
// The statements of a replica that is not accused form a chain, so a new one
// need only be compared with its neighbours by size.
type witness struct {
	certified map[ReplicaID][]sworn // by size
	recent    map[ReplicaID][]sworn // by arrival
	proofs    map[ReplicaID]*Proof
	relayed   map[ReplicaID]bool // a proof against it was passed on by gossip
}

func newWitness() witness {
	return witness{map[ReplicaID][]sworn{}, map[ReplicaID][]sworn{}, map[ReplicaID]*Proof{}, map[ReplicaID]bool{}}
}

func (w *witness) accuses(replica ReplicaID) bool { return w.proofs[replica] != nil }

func (w *witness) accused() []ReplicaID {
	return append([]ReplicaID{}, slices.SortedFunc(maps.Keys(w.proofs), Hash.Compare)...)
}

func bySize(a, b sworn) int { return cmp.Compare(a.Size, b.Size) }

func (w *witness) keepCertified(s sworn) {
	list := w.certified[s.Replica]
	i, _ := slices.BinarySearchFunc(list, s, bySize)
	w.certified[s.Replica] = slices.Insert(list, i, s)
}

func (w *witness) keepRecent(s sworn) {
	list := w.recent[s.Replica]
	if len(list) == maxRecent {
		list = slices.Delete(list, 0, 1)
	}
	w.recent[s.Replica] = append(list, s)
}

func (w *witness) recentChain(s *Statement) *KeyChain {
	for _, other := range slices.Backward(w.recent[s.Replica]) {
		if other.chainID() == s.chainID() {
			return other.chain
		}
	}
	return nil
}

// latest returns the statement on the largest value that a replica is known to have signed.
func (w *witness) latest(replica ReplicaID) (sworn, bool) {
	all := slices.Clone(w.recent[replica])
	if list := w.certified[replica]; len(list) > 0 {
		all = append(all, list[len(list)-1])
	}
	if len(all) == 0 {
		return sworn{}, false
	}
	return slices.MaxFunc(all, bySize), true
}

// neighbours returns the nearest statements of the same replica on either side of s.
func (w *witness) neighbours(s sworn) []sworn {
	list := w.certified[s.Replica]
	i, _ := slices.BinarySearchFunc(list, s, bySize)
	near := slices.Clone(list[max(i-1, 0):min(i+1, len(list))])
	var below, above sworn
	for _, other := range w.recent[s.Replica] {
		if other.Size < s.Size && (below.Statement == nil || other.Size > below.Size) {
			below = other
		}
		if other.Size >= s.Size && (above.Statement == nil || other.Size < above.Size) {
			above = other
		}
	}
	return slices.DeleteFunc(append(near, below, above), func(other sworn) bool { return other.Statement == nil })
}
