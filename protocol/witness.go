package protocol

import (
	"cmp"
	"maps"
	"math"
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

// witness keeps what each replica signed outside certificates, and the proofs against those that lied.
// The statements of a replica that is not accused form a chain, so a new one
// need only be compared with its neighbours by size.
type witness struct {
	recent  map[ReplicaID][]sworn // by arrival
	proofs  map[ReplicaID]*Proof
	relayed map[ReplicaID]bool // a proof against it was passed on by gossip
}

func newWitness() witness {
	return witness{map[ReplicaID][]sworn{}, map[ReplicaID]*Proof{}, map[ReplicaID]bool{}}
}

func (w *witness) accuses(replica ReplicaID) bool { return w.proofs[replica] != nil }

func (w *witness) accused() []ReplicaID {
	return append([]ReplicaID{}, slices.SortedFunc(maps.Keys(w.proofs), Hash.Compare)...)
}

func bySize(a, b sworn) int { return cmp.Compare(a.Size, b.Size) }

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

// certifiedAround returns a replica's statements in certificates, the nearest on either side of a size.
func (h *history) certifiedAround(replica ReplicaID, size uint64) (near []sworn) {
	before, after := h.around(h.signed[replica], place(size, Hash{}))
	for _, c := range []*certified{before, after} {
		for i := 0; c != nil && i < len(c.Certificate); i++ {
			if s := &c.Certificate[i]; s.Replica == replica {
				near = append(near, sworn{s, h.chains[s.chainID()], c.value})
			}
		}
	}
	return near
}

// latestStatement returns the one on the largest value that a replica is known to have signed.
func (p *Peer) latestStatement(replica ReplicaID) (sworn, bool) {
	all := append(slices.Clone(p.witness.recent[replica]), p.history.certifiedAround(replica, math.MaxUint64)...)
	if len(all) == 0 {
		return sworn{}, false
	}
	return slices.MaxFunc(all, bySize), true
}

// neighbours returns the nearest statements of the same replica on either side of s.
func (p *Peer) neighbours(s sworn) []sworn {
	near := p.history.certifiedAround(s.Replica, s.Size)
	var below, above sworn
	for _, other := range p.witness.recent[s.Replica] {
		if other.Size < s.Size && (below.Statement == nil || other.Size > below.Size) {
			below = other
		}
		if other.Size >= s.Size && (above.Statement == nil || other.Size < above.Size) {
			above = other
		}
	}
	return slices.DeleteFunc(append(near, below, above), func(other sworn) bool { return other.Statement == nil })
}
