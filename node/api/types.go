// Package api is a node's HTTP interface: its documents, and a client.
package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"

	"github.com/rala-project/rala/protocol"
)

// Status is what a node knows without asking any other.
type Status struct {
	Network protocol.Hash        `json:"network"`
	Members []protocol.ReplicaID `json:"members"`
	Spares  []protocol.ReplicaID `json:"spares"`
	Evicted []protocol.ReplicaID `json:"evicted" doc:"Evicted, or removed by the administrators."`
	Accused []protocol.ReplicaID `json:"accused"`
	Period  uint32               `json:"period" doc:"The key period of the certified configuration."`
	Size    uint64               `json:"size" doc:"The number of certified entries."`
	Root    protocol.Hash        `json:"root"`

	Branches  int `json:"branches" doc:"More than 1 while a fork awaits its join."`
	Pending   int `json:"pending" doc:"Changes of the members that await their certificate."`
	Quorum    int `json:"quorum" doc:"How many members make a quorum."`
	Reachable int `json:"reachable" doc:"The unaccused members that this node is, or is connected to."`

	ID        protocol.ReplicaID `json:"id" doc:"This node's replica ID."`
	Role      protocol.Role      `json:"role" enum:"replica,spare,observer,evicted"`
	Signing   bool               `json:"signing"`
	KeyPeriod uint32             `json:"key_period" doc:"The period that this node's key has evolved to."`
	Refusal   string             `json:"refusal,omitempty" doc:"Why a guard has stopped this node from signing."`
	Addrs     []string           `json:"addrs"`
}

// Member is a replica or spare that the network has named.
type Member struct {
	ID        protocol.ReplicaID `json:"id"`
	Role      protocol.Role      `json:"role" enum:"replica,spare,evicted"`
	Peer      string             `json:"peer" doc:"Its libp2p peer ID."`
	Reachable bool               `json:"reachable"`
	Accused   bool               `json:"accused"`
}

// Accusation sums up a proof.
type Accusation struct {
	ID      protocol.Hash      `json:"id"`
	Accused protocol.ReplicaID `json:"accused"`
	Offence protocol.Offence   `json:"offence" enum:"equivocation,omission,forgery"`
}

// SetUpdate is one atomic batch on a set.
type SetUpdate struct {
	Add    []Bytes `json:"add,omitempty"`
	Remove []Bytes `json:"remove,omitempty" doc:"A removed element can never be added again."`
}

// Elements is some elements of a set.
type Elements struct {
	Elements []Bytes `json:"elements"`
}

// Presence says, for each element asked about, whether it is in the set.
type Presence struct {
	Present []bool `json:"present"`
}

// Certified is the certified value that a write ended in.
type Certified struct {
	Size uint64        `json:"size"`
	Root protocol.Hash `json:"root"`
}

// Consistency is the level of a read.
type Consistency string

// The levels of a read.
const (
	Local   Consistency = "local"   // what the node has learnt so far
	Quorum  Consistency = "quorum"  // at least every write that was acknowledged before
	Audited Consistency = "audited" // the same, and a stale answer would leave a proof
)

// Bytes is users' data in JSON: a string if it is UTF-8, and {"base64": …} if not.
type Bytes []byte

type binary struct {
	Base64 *[]byte `json:"base64"`
}

// MarshalJSON picks the form that keeps the bytes exactly.
func (b Bytes) MarshalJSON() ([]byte, error) {
	if utf8.Valid(b) {
		return json.Marshal(string(b))
	}
	return json.Marshal(binary{(*[]byte)(&b)})
}

// UnmarshalJSON takes either form.
func (b *Bytes) UnmarshalJSON(data []byte) error {
	var text string
	var wrapped binary
	switch {
	case data[0] == '"' && utf8.Valid(data) && json.Unmarshal(data, &text) == nil:
		*b = Bytes(text)
	case data[0] == '{' && json.Unmarshal(data, &wrapped) == nil && wrapped.Base64 != nil:
		*b = *wrapped.Base64
	default:
		return errors.New(`an element must be a UTF-8 string or {"base64": "…"}`)
	}
	return nil
}

// Schema describes both forms in the OpenAPI document.
func (Bytes) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{
		{Type: huma.TypeString},
		{Type: huma.TypeObject, Required: []string{"base64"}, Properties: map[string]*huma.Schema{
			"base64": {Type: huma.TypeString, ContentEncoding: "base64"},
		}},
	}}
}

// Problem is an error as a node reports it, in the form of RFC 9457.
type Problem struct {
	Status int    `json:"status"`
	Title  string `json:"title"`
	Detail string `json:"detail"`
	Errors []struct {
		Message  string `json:"message"`
		Location string `json:"location"`
	} `json:"errors,omitempty"`
}

// Refuse answers a request with a [Problem].
func Refuse(w http.ResponseWriter, status int, detail string) {
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(Problem{Status: status, Title: http.StatusText(status), Detail: detail})
}

func (p *Problem) Error() string {
	message := p.Detail
	for _, e := range p.Errors {
		message += "; " + e.Location + ": " + e.Message
	}
	return message
}
