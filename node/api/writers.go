package api

import (
	"context"

	"github.com/rala-project/rala/protocol"
)

// Writer is a grant on a network of version 2. Grants of one name are one writer.
type Writer struct {
	Name       string           `json:"name" doc:"Its owner's text, and empty if the grant has no name."`
	Key        protocol.PeerKey `json:"key"`
	Generation uint32           `json:"generation" doc:"Tells a key's grants from those that it had before a revocation."`
	Scopes     []protocol.Scope `json:"scopes" doc:"None in a read-only grant. The empty prefix covers everything."`
	Revoked    bool             `json:"revoked"`

	Evicted        bool   `json:"evicted,omitempty" doc:"Its replica was evicted, so the key can get no grant again."`
	NextGeneration uint32 `json:"next_generation" doc:"Above the generations of all the key's grants and revocations."`
}

// WriterLister is a [Service] that can list the writers, as [Remote] and every node can.
type WriterLister interface {
	// Writers lists the certified grants that the node knows, revoked ones too, less those that a wider one has superseded.
	// The list is empty where writers are open, and on a network of version 1, whose grants only their holders have.
	Writers(ctx context.Context) ([]Writer, error)
}

// Writers implements [WriterLister].
func (r Remote) Writers(ctx context.Context) ([]Writer, error) {
	return get[[]Writer](ctx, r, "/v1/writers")
}
