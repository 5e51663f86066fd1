package testnet

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Status is a devnet seen from outside.
type Status struct {
	Network protocol.Hash `json:"network"`
	Genesis string        `json:"genesis"`
	Nodes   []Node        `json:"nodes"`
}

// Node is one process of a devnet.
type Node struct {
	Name  string             `json:"name"`
	ID    protocol.ReplicaID `json:"id"`
	Role  protocol.Role      `json:"role"`
	PID   int                `json:"pid"` // 0 while it is stopped
	API   string             `json:"api"`
	Dir   string             `json:"dir"`
	Addrs []string           `json:"addrs"`
	Mode  liar.Mode          `json:"mode,omitempty"` // empty if it did not answer
	// Retired means that its role is evicted only because the administrator removed it.
	Retired bool `json:"retired,omitempty"`

	remote api.Remote
	status api.Status
}

func (n Node) answered() bool { return n.Mode != "" }

func (n Node) isFitToWrite() bool { return n.Mode == liar.Honest && n.status.MayWrite }

// stragglerTimeout keeps one paused node from holding up every command.
const stragglerTimeout = 500 * time.Millisecond

// queryNodes asks all running nodes at once. After the first answer, the others have stragglerTimeout.
func (d *Devnet) queryNodes(ctx context.Context) []Node {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	nodes, answers := make([]Node, len(d.peers)), make(chan bool)
	for i, p := range d.peers {
		go func() {
			nodes[i] = d.queryNode(ctx, p)
			answers <- nodes[i].answered()
		}()
	}
	for range nodes {
		if <-answers {
			defer time.AfterFunc(stragglerTimeout, cancel).Stop()
		}
	}
	return nodes
}

func (d *Devnet) queryNode(ctx context.Context, p peer) Node {
	dir := d.nodeDir(p.Name)
	settings, _ := dir.Settings() // if they are damaged, starting the node says so
	process, _ := dir.Process()
	n := Node{
		Name: p.Name, ID: p.Card.ID(), PID: process.PID, Dir: string(dir),
		API: cmp.Or(process.API, "http://"+settings.API), Addrs: p.addresses(settings),
	}
	var err error
	n.remote, err = d.Client(p.Name)
	if err != nil {
		return n
	}
	n.status, err = n.remote.Status(ctx)
	if err == nil {
		c, _ := getFaults(ctx, n.remote)
		n.Mode = c.Mode
	}
	return n
}

// bestInformed returns the node whose status to believe: an honest one that knows the most. It is false if no node answered.
func bestInformed(nodes []Node) (Node, bool) {
	rank := func(n Node) []uint64 {
		s := n.status
		return []uint64{oneIf(n.answered()), oneIf(n.Mode == liar.Honest), uint64(s.Period), uint64(len(s.Accused)), s.Size, oneIf(s.Signing)}
	}
	if len(nodes) == 0 {
		return Node{}, false
	}
	n := slices.MaxFunc(nodes, func(a, b Node) int { return slices.Compare(rank(a), rank(b)) })
	return n, n.answered()
}

func oneIf(holds bool) uint64 {
	if holds {
		return 1
	}
	return 0
}

// Pick returns the API of the running node that is best placed to serve a command.
// Where the nodes have grants of their own, that is the first honest one that may write.
func (d *Devnet) Pick(ctx context.Context) (api.Remote, error) {
	if n, ok := d.firstWriter(ctx); ok {
		return n.remote, nil
	}
	if n, ok := bestInformed(d.queryNodes(ctx)); ok {
		return n.remote, nil
	}
	if len(d.running()) > 0 {
		return api.Remote{}, fmt.Errorf("%w from any node of the devnet in %s", api.ErrNoAnswer, d.dir)
	}
	return api.Remote{}, fmt.Errorf("the devnet in %s is %w", d.dir, ErrNotRunning)
}

// Status describes every node, running or not.
func (d *Devnet) Status(ctx context.Context) Status {
	nodes := d.queryNodes(ctx)
	roles, retired := d.refreshRoles(nodes)
	for i := range nodes {
		nodes[i].Role = cmp.Or(roles[nodes[i].ID], protocol.RoleObserver)
		nodes[i].Retired = slices.Contains(retired, nodes[i].ID)
	}
	return Status{Network: d.genesis.Network(), Genesis: d.GenesisPath(), Nodes: nodes}
}

// refreshRoles returns each replica's role and the retired ones, and caches that in a file.
// If no node knows better, it uses the file, or else the genesis.
func (d *Devnet) refreshRoles(nodes []Node) (roles map[protocol.ReplicaID]protocol.Role, retired []protocol.ReplicaID) {
	var seen struct {
		Period  uint32                               `json:"period"`
		Roles   map[protocol.ReplicaID]protocol.Role `json:"roles"`
		Retired []protocol.ReplicaID                 `json:"retired"`
	}
	data, _ := os.ReadFile(d.path(rolesFile))
	if json.Unmarshal(data, &seen) != nil || seen.Roles == nil {
		seen.Period, seen.Roles = 0, map[protocol.ReplicaID]protocol.Role{}
		for _, card := range d.genesis.Charter().Spares {
			seen.Roles[card.ID()] = protocol.RoleSpare
		}
		for _, card := range d.genesis.Charter().Replicas {
			seen.Roles[card.ID()] = protocol.RoleReplica
		}
	}
	// Release 1 cached no retired replicas, so the same period is news too.
	if n, ok := bestInformed(nodes); ok && (n.status.Period > seen.Period || len(n.status.Retired) > len(seen.Retired)) {
		seen.Period, seen.Retired = n.status.Period, n.status.Retired
		clear(seen.Roles)
		for role, ids := range map[protocol.Role][]protocol.ReplicaID{
			protocol.RoleReplica: n.status.Members, protocol.RoleSpare: n.status.Spares, protocol.RoleEvicted: n.status.Evicted,
		} {
			for _, id := range ids {
				seen.Roles[id] = role
			}
		}
		if data, err := json.Marshal(seen); err == nil {
			_ = os.WriteFile(d.path(rolesFile), data, 0o600) // only a cache
			owner.Inherit(d.path(rolesFile))
		}
	}
	return seen.Roles, seen.Retired
}
