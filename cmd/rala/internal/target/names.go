package target

import (
	"cmp"
	"context"
	"maps"
	"strings"
	"time"

	"github.com/rala-project/rala/internal/label"
	"github.com/rala-project/rala/protocol"
)

// namesTimeout is short, since an ID serves without its name.
const namesTimeout = 5 * time.Second

// Knowing returns the target with the names from a status, so that it need not ask for them.
func (t Target) Knowing(names map[protocol.ReplicaID]string) Target {
	t.names = map[protocol.ReplicaID]string{}
	maps.Copy(t.names, names)
	return t
}

// WithNames returns the target with the replicas' names. It asks the node unless it knows them, and does without if that fails.
func (t Target) WithNames() Target {
	if t.names != nil {
		return t
	}
	ctx, cancel := context.WithTimeout(context.Background(), min(t.Timeout, namesTimeout))
	defer cancel()
	status, _ := t.Status(ctx)
	return t.Knowing(status.Names)
}

// Name returns a replica's name in the network, or else in the devnet, or nothing.
func (t Target) Name(replica protocol.ReplicaID) string {
	name := t.WithNames().names[replica]
	if name == "" && t.Devnet != nil && t.Devnet.Name(replica) != protocol.Short(replica) {
		return t.Devnet.Name(replica)
	}
	return name
}

// Label gives a replica's short ID, and its name if it has one.
func (t Target) Label(replica protocol.ReplicaID) string {
	return label.Replica(replica, t.Name(replica))
}

// Labels lists the labels of replicas, or says "none".
func (t Target) Labels(replicas []protocol.ReplicaID) string {
	t = t.WithNames()
	var labels []string
	for _, replica := range replicas {
		labels = append(labels, t.Label(replica))
	}
	return cmp.Or(strings.Join(labels, ", "), "none")
}
