// Package api is what a node offers its users: the [Service] interface, its documents and errors, and
// [Remote], which calls one over HTTP. Package client is the more convenient way in.
//
// It holds no state. The documents' JSON is the HTTP API, so a field is never renamed or removed,
// and an error keeps its kind, for [errors.Is], across HTTP.
package api

import (
	"context"

	"github.com/rala-project/rala/protocol"
)

// Service is a node, in this process or behind a URL. Its errors are those of
// this package. It may gain methods, so embed it in any type that implements it.
type Service interface {
	Status(ctx context.Context) (Status, error)
	// Members lists the replicas, then the spares, then those that are out.
	Members(ctx context.Context) ([]Member, error)
	// Decisions lists the latest certified values, and those around the latest forks and changes of members.
	Decisions(ctx context.Context) ([]protocol.Sketch, error)
	// Accusations lists the proofs that the node holds.
	Accusations(ctx context.Context) ([]Accusation, error)
	// Proof takes a unique prefix of a proof's ID, or of the accused replica's.
	Proof(ctx context.Context, id string) (*protocol.Proof, error)
	// Publish verifies a proof file, stores it and passes it on.
	Publish(ctx context.Context, file []byte) (Published, error)
	// Certificates returns a page for [protocol.Audit], the first one if page is empty.
	Certificates(ctx context.Context, page string) (Archive, error)
	// Enact checks a motion, and returns once it has taken effect. One that was carried out in part can be enacted again.
	// On a network of version 1 it hands a grant to its peer.
	Enact(ctx context.Context, motion Motion) (Enacted, error)

	// Apply writes a batch, all or none.
	Apply(ctx context.Context, batch Batch) (Written, error)
	// Submit writes an entry that was signed elsewhere.
	Submit(ctx context.Context, entry Entry) (Written, error)
	// Snapshot answers any number of reads from one value.
	Snapshot(ctx context.Context, query Query) (Snapshot, error)
	// Agree offers a value to an agreement object.
	Agree(ctx context.Context, offer Offer) (Outcome, error)
	// Open names an instance of one-shot agreement among the present members.
	Open(ctx context.Context, name string) (Instance, error)
	// Propose gives an instance the node's one input. The same input again returns the result again.
	Propose(ctx context.Context, input Input) (Learnt, error)
	// Watch calls visit with each event in order, until ctx ends or visit fails.
	Watch(ctx context.Context, watch Watch, visit func(Event) error) error
}
