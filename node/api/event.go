package api

import "github.com/rala-project/rala/protocol"

// Watch says where a watch starts, and which writes it shows.
type Watch struct {
	From   string // a cursor of this node, "start" for all history, or empty for now
	Object string // "kv", "set", "counter", "max", "lattice", "agreement" or "none"; empty for all
	Prefix string // of the key or the object's name
}

// The types of [Event].
const (
	EventReady      = "ready"      // always first: the watch has begun
	EventWrite      = "write"      // an operation changed an object; one that lost or repeats is left out
	EventFork       = "fork"       // the node learnt a value that is incomparable with another
	EventJoin       = "join"       // it learnt a value that contains every branch
	EventMembers    = "members"    // it learnt a change of the members
	EventAccusation = "accusation" // it holds a proof against a replica
	EventNoQuorum   = "no-quorum"  // it is cut off from the quorum, so the others may accept writes that the watch does not show yet
	EventQuorum     = "quorum"     // it reaches a quorum again, and what it missed follows
)

// Event is something that happened at a node.
type Event struct {
	Cursor string `json:"cursor" doc:"A watch from here goes on with the next event."`
	Type   string `json:"type" enum:"ready,write,fork,join,members,accusation,no-quorum,quorum"`
	*Operation
	Attribution                     // of a write
	Root        *protocol.Hash      `json:"root,omitempty"`
	Accused     *protocol.ReplicaID `json:"accused,omitempty"`
	Reason      string              `json:"reason,omitempty" doc:"Why there is no quorum."`
	AccusedName string              `json:"accused_name,omitempty" doc:"The name of the accused replica, if it has one."`
}
