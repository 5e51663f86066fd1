package node

import (
	"strings"

	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/protocol"
)

// publishNames lets other goroutines read the replicas' names. It runs on the loop, or before that starts.
func (n *Node) publishNames() { n.names.Store(new(core.Names(n.loop.Peer()))) }

// nameOf is empty for a replica that has no name.
func (n *Node) nameOf(replica protocol.ReplicaID) string {
	if names := n.names.Load(); names != nil {
		return (*names)[replica]
	}
	return ""
}

// label shows a replica in the log and in messages.
func (n *Node) label(replica protocol.ReplicaID) string {
	return label.Replica(replica, n.nameOf(replica))
}

// proofMatcher tells the proofs that a word stands for: by the start of their ID or the accused's, or by the accused's name.
// A short name such as "a" is not also taken for the start of an ID, and no name can stand in for a whole ID.
func proofMatcher(word string, names map[protocol.ReplicaID]string) func(*protocol.Proof) bool {
	isName := false
	for _, name := range names {
		isName = isName || name == word
	}
	prefix, whole := strings.ToLower(word), protocol.Hash{}
	byName := isName && whole.UnmarshalText([]byte(prefix)) != nil
	byID := !isName || len(word) >= len(protocol.Short(whole))
	return func(p *protocol.Proof) bool {
		startsID := strings.HasPrefix(p.ID().String(), prefix) || strings.HasPrefix(p.Accused.String(), prefix)
		return byID && startsID || byName && names[p.Accused] == word
	}
}
