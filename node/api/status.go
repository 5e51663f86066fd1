package api

import (
	"fmt"

	"github.com/rala-project/rala/protocol"
)

// Status is what a node knows without asking any other.
type Status struct {
	Network protocol.Hash        `json:"network"`
	Members []protocol.ReplicaID `json:"members"`
	Spares  []protocol.ReplicaID `json:"spares"`
	Evicted []protocol.ReplicaID `json:"evicted" doc:"Evicted, or removed by the administrators."`
	Accused []protocol.ReplicaID `json:"accused" doc:"Replicas, and clients of one-shot agreement."`
	Period  uint32               `json:"period" doc:"The key period of the certified configuration."`
	Parent  []protocol.Hash      `json:"parent" doc:"What a change of the members is made against now."`
	Size    uint64               `json:"size" doc:"The number of certified entries."`
	Root    protocol.Hash        `json:"root"`

	Decisions uint64 `json:"decisions" doc:"The certificates that this node has learnt."`
	Rounds    uint64 `json:"rounds" doc:"The proposals that it has sent since it started."`

	Branches  int                  `json:"branches" doc:"More than 1 while a fork awaits its join."`
	Pending   int                  `json:"pending" doc:"Changes of the members that await their certificate."`
	Upcoming  []protocol.ReplicaID `json:"upcoming" doc:"The members once those are certified."`
	Quorum    int                  `json:"quorum" doc:"How many members make a quorum."`
	Reachable int                  `json:"reachable" doc:"The unaccused members that this node is, or is connected to."`

	ID        protocol.ReplicaID `json:"id" doc:"This node's replica ID."`
	Role      protocol.Role      `json:"role" enum:"replica,spare,observer,evicted"`
	Signing   bool               `json:"signing"`
	KeyPeriod uint32             `json:"key_period" doc:"The period that this node's key has evolved to."`
	Refusal   string             `json:"refusal,omitempty" doc:"Why a guard has stopped this node from signing."`
	MayWrite  bool               `json:"may_write" doc:"False while it needs a grant."`
	Peers     int                `json:"peers" doc:"How many peers it is connected to."`
	Addrs     []string           `json:"addrs"`
}

// Ready returns [ErrNoQuorum] if the node is connected to too few members.
func (s Status) Ready() error {
	if s.Reachable < s.Quorum {
		return Fail(ErrNoQuorum, fmt.Errorf("no quorum: this node reaches %d of %d members, and needs %d", s.Reachable, len(s.Members), s.Quorum))
	}
	return nil
}

// Member is a replica or spare that the network has named.
type Member struct {
	ID        protocol.ReplicaID `json:"id"`
	Role      protocol.Role      `json:"role" enum:"replica,spare,observer,evicted" doc:"An observer is one whose addition is pending."`
	Peer      string             `json:"peer" doc:"Its libp2p peer ID."`
	Reachable bool               `json:"reachable"`
	Lag       uint64             `json:"lag" doc:"How many certified entries it is behind this node, as last heard; 0 if it is not reachable."`
	Problem   string             `json:"problem,omitempty" doc:"Why it cannot be reached."`
	Accused   bool               `json:"accused"`
}

// Accusation sums up a proof.
type Accusation struct {
	ID      protocol.Hash      `json:"id"`
	Accused protocol.ReplicaID `json:"accused"`
	Offence protocol.Offence   `json:"offence" enum:"equivocation,omission,forgery,double-input,forged-input,false-decision,conflicting-acks"`
}

// Summarise names a proof and whom it convicts.
func Summarise(p *protocol.Proof) Accusation { return Accusation{p.ID(), p.Accused, p.Offence} }

// Published is a proof that a node holds by now.
type Published struct {
	Accusation
	New bool `json:"new" doc:"False if it held one against the accused before."`
}

// Archive is a page of a node's certificates, for an audit.
type Archive struct {
	Certificates []byte `json:"certificates"`
	Next         string `json:"next,omitempty"`
}
