package testnet

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// Fork is two incomparable values, as the clients that learnt them saw them.
type Fork struct {
	Liar     string    `json:"liar"`
	Set      string    `json:"set"`
	Branches [2]Branch `json:"branches"`
}

// Branch is what one client wrote and was told.
type Branch struct {
	Client string `json:"client"`
	Set    string `json:"set"` // the fork's, unless each client has its own
	Wrote  string `json:"wrote"`
	api.Certified
	Sees   []string `json:"sees"` // of the two elements written
	Misses []string `json:"misses"`
}

func (b Branch) String() string {
	return fmt.Sprintf("%s adds %q and learns value %s, of size %d: it has %q and lacks %q.",
		b.Client, b.Wrote, protocol.Short(b.Root), b.Size, strings.Join(b.Sees, ", "), strings.Join(b.Misses, ", "))
}

// Fork makes a replica lie, so that two clients each add an element to a set
// and each learns a value without the other's. An empty name picks the liar,
// and an empty set means two new elements of the set "fork". Where the nodes
// have grants of their own, each client then writes to its own set, such as "r1/fork".
//
// The liar alone cannot do that: it also takes a network that is slow between
// the honest peers. So they are split in two, and what crosses is held back until
// both writes are acknowledged. From there on they have only the protocol.
func (d *Devnet) Fork(ctx context.Context, name, set string, elements [2]string) (fork Fork, err error) {
	liarNode, sides, err := d.planFork(ctx, name)
	if err != nil {
		return fork, err
	}
	hasOwnSets := set == "" && d.hasScopes()
	if set == "" {
		tag := strings.ToLower(rand.Text()[:6])
		set, elements = "fork", [2]string{"left-" + tag, "right-" + tag}
	}
	fork = Fork{Liar: liarNode.Name, Set: set}
	for i, side := range sides {
		fork.Branches[i] = Branch{Client: side[0].Name, Set: set, Wrote: elements[i]}
		if hasOwnSets {
			fork.Branches[i].Set = side[0].Name + "/" + set
		}
		if _, err := side[0].remote.Snapshot(ctx, api.Query{}); err != nil {
			return fork, err
		}
	}
	defer func() { err = errors.Join(err, d.endFork(ctx, liarNode, sides)) }()
	if err := d.beginFork(ctx, liarNode, sides); err != nil {
		return fork, err
	}
	for i, side := range sides {
		b := &fork.Branches[i]
		written, err := side[0].remote.Apply(ctx, api.Batch{Operations: []api.Operation{api.SetAdd(b.Set, b.Wrote)}})
		if err != nil {
			return fork, fmt.Errorf("the write through %s: %w", b.Client, err)
		}
		b.Certified = written.Certified
	}
	for i, side := range sides {
		if err := fork.Branches[i].readBack(ctx, side[0].remote, fork.Branches); err != nil {
			return fork, err
		}
	}
	return fork, nil
}

// readBack records which of the two elements the client has learnt, and fails unless that is only its own.
func (b *Branch) readBack(ctx context.Context, client api.Remote, both [2]Branch) error {
	reads := []api.Read{api.SetHas(both[0].Set, both[0].Wrote), api.SetHas(both[1].Set, both[1].Wrote)}
	seen, err := client.Snapshot(ctx, api.Query{Consistency: api.Local, Reads: reads})
	if err != nil {
		return err
	}
	for i, branch := range both {
		if seen.Answers[i].Found {
			b.Sees = append(b.Sees, branch.Wrote)
		} else {
			b.Misses = append(b.Misses, branch.Wrote)
		}
	}
	if !slices.Equal(b.Sees, []string{b.Wrote}) {
		return fmt.Errorf("the values did not fork: %s wrote %q and sees %q", b.Client, b.Wrote, b.Sees)
	}
	return nil
}

// planFork splits the honest nodes in two sides, each of which makes a quorum with the liar.
func (d *Devnet) planFork(ctx context.Context, name string) (liarNode Node, sides [2][]Node, err error) {
	nodes := d.Status(ctx).Nodes
	reference, ok := bestInformed(nodes)
	if !ok {
		return liarNode, sides, fmt.Errorf("the devnet in %s is %w", d.dir, ErrNotRunning)
	}
	canVote := func(n Node) bool {
		return n.Role == protocol.RoleReplica && n.answered() && n.status.Refusal == "" && !slices.Contains(reference.status.Accused, n.ID)
	}
	for _, n := range nodes {
		if n.Name == name || name == "" && canVote(n) {
			liarNode = n
		}
	}
	switch {
	case name != "" && !liarNode.answered():
		return liarNode, sides, fmt.Errorf("%s is %w", name, ErrNotRunning)
	case !canVote(liarNode):
		return liarNode, sides, fmt.Errorf("only a member that signs can fork the network, and %s is none", cmp.Or(name, "there"))
	}
	var voters, others []Node
	for _, n := range nodes {
		switch {
		case n.Name == liarNode.Name || n.Mode != liar.Honest:
		case canVote(n):
			voters = append(voters, n)
		default:
			others = append(others, n)
		}
	}
	if needed := 2 * (reference.status.Quorum - 1); len(voters) < needed {
		return liarNode, sides, fmt.Errorf(
			"one liar cannot fork this network: each branch needs %d of the %d members, so it takes %d honest ones, and %d are running",
			reference.status.Quorum, len(reference.status.Members), needed, len(voters))
	}
	for i, n := range append(voters, others...) {
		sides[i%2] = append(sides[i%2], n)
	}
	return liarNode, sides, putWritersFirst(sides)
}

// putWritersFirst gives each side a first node that can be its client.
func putWritersFirst(sides [2][]Node) error {
	if len(sides[1]) == 0 {
		return errors.New("a fork takes two honest nodes beside the liar")
	}
	for _, side := range sides {
		i := slices.IndexFunc(side, Node.isFitToWrite)
		if i < 0 {
			return fmt.Errorf("a fork takes a writer on each side, and %s has no grant to write", side[0].Name)
		}
		side[0], side[i] = side[i], side[0]
	}
	return nil
}

// beginFork has each side hold back what the other sends, and makes the liar agree with both.
func (d *Devnet) beginFork(ctx context.Context, liarNode Node, sides [2][]Node) error {
	for _, side := range sides {
		var held []protocol.PeerKey
		for _, p := range d.peers {
			if p.Name != liarNode.Name && !slices.ContainsFunc(side, func(n Node) bool { return n.Name == p.Name }) {
				held = append(held, p.Card.PeerKey)
			}
		}
		for _, n := range side {
			if err := changeFaults(ctx, n.remote, func(c *faultConfig) { c.Hold = held }); err != nil {
				return err
			}
		}
	}
	return d.Misbehave(ctx, liarNode.Name, liar.TwoFaced)
}

// endFork heals the split and restores the liar's mode. It runs even if ctx has ended, or the network would stay split.
func (d *Devnet) endFork(ctx context.Context, liarNode Node, sides [2][]Node) (err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	for _, n := range slices.Concat(sides[0], sides[1]) {
		err = errors.Join(err, changeFaults(ctx, n.remote, func(c *faultConfig) { c.Hold = nil }))
	}
	return errors.Join(err, d.Misbehave(ctx, liarNode.Name, liarNode.Mode))
}

// AwaitProof waits until a node holds a proof against another, and returns it.
func (d *Devnet) AwaitProof(ctx context.Context, holder, accused string) (proof *protocol.Proof, err error) {
	client, err := d.Client(holder)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(d.peers, func(p peer) bool { return p.Name == accused })
	if i < 0 {
		return nil, fmt.Errorf("the devnet has no node %q", accused)
	}
	err = Await(ctx, func() (err error) {
		proof, err = client.Proof(ctx, d.peers[i].Card.ID().String())
		if err != nil {
			return fmt.Errorf("%s has no proof against %s", holder, accused)
		}
		return nil
	})
	return proof, err
}
