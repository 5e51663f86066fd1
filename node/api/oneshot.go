package api

import (
	"encoding/json"

	"github.com/rala-project/rala/protocol"
)

// Instance is a one-shot agreement. Opening one stores nothing, and gives the same on every node while the members stay.
type Instance struct {
	Instance  string               `json:"instance" doc:"NAME@HASH, for all who are to take part."`
	Committee []protocol.ReplicaID `json:"committee"`
}

// Input is a node's one value for an instance.
type Input struct {
	Instance string `json:"instance" doc:"NAME@HASH, or a name alone for the present members."`
	Value    Bytes  `json:"value"`
}

// Learnt is how an instance ended for a node: with inputs, or else with an accusation.
type Learnt struct {
	Instance   string          `json:"instance"`
	Inputs     []LearntInput   `json:"inputs,omitempty"`
	Accusation *Accusation     `json:"accusation,omitempty"`
	Proof      json.RawMessage `json:"proof,omitempty" doc:"A proof file."`
}

// LearntInput is one client's input.
type LearntInput struct {
	Client protocol.PeerKey `json:"client"`
	Value  Bytes            `json:"value"`
}
