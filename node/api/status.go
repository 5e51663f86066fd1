package api

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// Status is what a node knows without asking any other.
type Status struct {
	Network protocol.Hash        `json:"network"`
	Members []protocol.ReplicaID `json:"members"`
	Spares  []protocol.ReplicaID `json:"spares"`
	Evicted []protocol.ReplicaID `json:"evicted" doc:"Evicted, or removed by the administrators."`
	Retired []protocol.ReplicaID `json:"retired" doc:"Those of them that the administrators removed, and no proof evicted."`
	Accused []protocol.ReplicaID `json:"accused" doc:"Replicas, and clients of one-shot agreement."`
	Period  uint32               `json:"period" doc:"The key period of the certified configuration."`
	Parent  []protocol.Hash      `json:"parent" doc:"What a change of the members is made against now."`
	Size    uint64               `json:"size" doc:"The number of certified entries."`
	Root    protocol.Hash        `json:"root"`

	Names map[protocol.ReplicaID]string `json:"names,omitempty" doc:"The names of the replicas and spares that have one, by ID."`

	Decisions uint64 `json:"decisions" doc:"The certificates that this node has learnt."`
	Rounds    uint64 `json:"rounds" doc:"The proposals that it has sent since it started."`

	Branches  int                  `json:"branches" doc:"More than 1 while a fork awaits its join."`
	Pending   int                  `json:"pending" doc:"Changes of the members that await their certificate."`
	Upcoming  []protocol.ReplicaID `json:"upcoming" doc:"The members once those are certified."`
	Quorum    int                  `json:"quorum" doc:"How many members make a quorum."`
	Reachable int                  `json:"reachable" doc:"The unaccused members that this node is, or is connected to."`

	// A node of release 1 tells none of these. Signers is nil then.
	Signers   []protocol.ReplicaID `json:"signers" doc:"The unaccused members, present or upcoming, that this node has lately seen sign."`
	Margin    int                  `json:"margin" doc:"How many of those may be lost; below 0 there is no quorum."`
	MarksLeft *int                 `json:"marks_left,omitempty" doc:"How many more members and spares the administrators can add or remove."`
	Copies    string               `json:"copies,omitempty" doc:"What is known of a second process that lately ran this replica."`

	Flooding []protocol.ReplicaID `json:"flooding" required:"false" doc:"The members that lately brought far more entries than an honest one could."`
	Held     int                  `json:"held" required:"false" doc:"The entries that wait for this node's intake."`

	ID        protocol.ReplicaID `json:"id" doc:"This node's replica ID."`
	Role      protocol.Role      `json:"role" enum:"replica,spare,observer,evicted"`
	Signing   bool               `json:"signing"`
	KeyPeriod uint32             `json:"key_period" doc:"The period that this node's key has evolved to."`
	Refusal   string             `json:"refusal,omitempty" doc:"Why a guard has stopped this node from signing."`
	MayWrite  bool               `json:"may_write" doc:"False while it has no grant in force, or only a read-only one."`
	Peers     int                `json:"peers" doc:"How many peers it is connected to."`
	Addrs     []string           `json:"addrs"`

	ReadDenied string `json:"read_denied,omitempty" doc:"Why the members do not serve this node, where readers are listed."`

	// A node of release 1 tells none of these. Version is 0 then, and its network is of version 1.
	Version         int                       `json:"version" required:"false" doc:"The version of the network's formats: 1 or 2."`
	QuorumRule      protocol.QuorumRule       `json:"quorum_rule" required:"false" enum:"majority,two-thirds"`
	Writers         protocol.WriterPolicy     `json:"writers" required:"false" enum:"open,listed"`
	Readers         protocol.ReaderPolicy     `json:"readers" required:"false" enum:"open,listed"`
	Administrations []protocol.Administration `json:"administrations" required:"false" doc:"Those in office: one, unless successions have raced."`
	Grants          []Writer                  `json:"grants" required:"false" doc:"This node's own, revoked ones too, where writers are listed on version 2."`

	DiskFree uint64 `json:"disk_free" required:"false" doc:"The bytes that are free where the node's directory is."`
	DiskSize uint64 `json:"disk_size" required:"false" doc:"The size of that file system; 0 if it is not known."`
}

// Ready returns [ErrNoQuorum] if too few members sign for this node, and [ErrDenied] if it may not read.
func (s Status) Ready() error {
	reach := fmt.Sprintf("no quorum: this node reaches %d of %d members", s.Reachable, len(s.Members))
	signing := len(slices.DeleteFunc(slices.Clone(s.Members), func(id protocol.ReplicaID) bool { return !slices.Contains(s.Signers, id) }))
	switch {
	case s.ReadDenied != "":
		return Fail(ErrDenied, errors.New(s.ReadDenied))
	case s.Reachable < s.Quorum:
		return Fail(ErrNoQuorum, fmt.Errorf("%s, and needs %d", reach, s.Quorum))
	case s.Margin >= 0:
		return nil
	case signing < s.Quorum:
		return Fail(ErrNoQuorum, fmt.Errorf("%s, but sees only %d of them sign, and needs %d", reach, signing, s.Quorum))
	}
	return Fail(ErrNoQuorum, fmt.Errorf("%s, but a pending change needs a quorum of the new members too", reach))
}

// Member is a replica or spare that the network has named.
type Member struct {
	ID        protocol.ReplicaID `json:"id"`
	Name      string             `json:"name,omitempty" doc:"From its card, on a network of version 2. Two replicas may have the same."`
	Role      protocol.Role      `json:"role" enum:"replica,spare,observer,evicted" doc:"An observer is one whose addition is pending."`
	Peer      string             `json:"peer" doc:"Its libp2p peer ID."`
	Reachable bool               `json:"reachable"`
	Lag       uint64             `json:"lag" doc:"How many certified entries it is behind this node, as last heard; 0 if it is not reachable."`
	Problem   string             `json:"problem,omitempty" doc:"Why it cannot be reached or, if it can, why it does not sign."`
	Accused   bool               `json:"accused"`

	Signing   *bool  `json:"signing,omitempty" doc:"Whether this node has lately seen it sign. Only for present and upcoming members."`
	Retired   bool   `json:"retired,omitempty" doc:"Its role is evicted only because the administrators removed it."`
	Copies    string `json:"copies,omitempty" doc:"What is known of two processes that lately ran it at once."`
	ClockSkew int64  `json:"clock_skew,omitempty" doc:"How many seconds its clock is ahead of this node's, if they differ by a minute or more."`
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
