// Package virtual times operations on the real core, in virtual time. Only the links take any: disks and CPUs are free.
// So a result counts round trips, follows from the seed, and is the same on any machine.
package virtual

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

// Operation is a kind of call.
type Operation string

// The operations.
const (
	Add Operation = "add"
	Get Operation = "get"
	Put Operation = "put"
)

// Operations lists them all.
var Operations = []Operation{Add, Get, Put}

// Latencies has how long each call took.
type Latencies map[Operation][]time.Duration

const (
	deathTime = time.Second
	warmUp    = 2 * time.Second // calls that begin before this are not timed
	drainTime = 3 * time.Second // within this of the last call, all must have finished
)

// Scenario is a network and its load.
type Scenario struct {
	Members int
	Dead    int // the members that fall silent during the warm-up, and stay connected
	Idle    int // the live members that have no callers
	Clients int // peers that are no members. If there are any, they alone have callers

	Rate        float64       // calls a second at each peer that has callers, of all operations together
	HostileRate float64       // entries a second that one writer hands each member, and no other
	Duration    time.Duration // for which calls are timed

	Revocable int  // writers that make no call. If there are any, the network is of version 2 and lists its writers
	Revokes   bool // the first live member revokes those one after another
}

// run is one playing of a scenario.
type run struct {
	*network
	end       time.Duration // of the load
	latencies Latencies
}

// Run plays the scenario, and fails if a call is refused or never finishes. It keeps the replica keys in dir.
func (s Scenario) Run(ctx context.Context, dir string, seed uint64) (Latencies, error) {
	n, err := newNetwork(dir, s, seed)
	if err != nil {
		return nil, err
	}
	hostileWriter, err := keys.NewIdentity(n.entropy)
	if err != nil {
		return nil, err
	}
	r := &run{network: n, end: warmUp + s.Duration, latencies: Latencies{}}
	dead, live := n.members[:s.Dead], n.members[s.Dead:]
	callers := live[s.Idle:]
	if s.Clients > 0 {
		callers = n.clients
	}
	for _, h := range dead {
		n.after(deathTime, func() error { h.isDead = true; return nil })
	}
	for _, h := range callers {
		r.load(s.Rate, func() error { return r.call(h, Operations[n.random.IntN(len(Operations))]) })
	}
	for _, h := range live {
		r.load(s.HostileRate, func() error { return r.handEntry(hostileWriter, h) })
	}
	if s.Revokes {
		r.scheduleRevocations(live[0], s.Revocable)
	}
	if err := n.runUntil(ctx, r.end+drainTime); err != nil {
		return nil, err
	}
	for _, h := range slices.Concat(callers, live[:1]) {
		if len(h.onDone) > 0 {
			return nil, fmt.Errorf("%d calls of one peer are unfinished %s after the load has ended", len(h.onDone), drainTime)
		}
	}
	return r.latencies, nil
}

// load runs a step at random times until the load ends.
func (r *run) load(perSecond float64, step func() error) {
	if perSecond == 0 {
		return
	}
	r.repeat(RandomPauses(r.random, perSecond), func() error {
		if r.now >= r.end {
			return nil
		}
		return step()
	})
}

func (r *run) call(h *host, operation Operation) (err error) {
	var ticket protocol.Ticket
	began, fresh := r.now, fmt.Sprintf("%016x", r.random.Uint64())
	switch operation {
	case Add:
		ticket, err = h.peer.Write([][]byte{object.Operation{Kind: object.SetAdd, Name: "set", Value: []byte(fresh)}.Encode()})
	case Get:
		ticket, err = h.peer.Read()
	case Put:
		ticket, err = h.peer.Overwrite([][]byte{object.Operation{Kind: object.Put, Name: fresh}.Encode()})
	}
	if err != nil {
		return fmt.Errorf("a call to %s is refused: %w", operation, err)
	}
	h.onDone[ticket] = func() {
		if began >= warmUp {
			r.latencies[operation] = append(r.latencies[operation], r.now-began)
		}
	}
	r.flushSoon(h)
	return nil
}

// handEntry gives a member a new entry that the others do not get, so that their values differ.
func (r *run) handEntry(writer keys.Identity, member *host) error {
	var salt protocol.Salt
	_, _ = r.entropy.Read(salt[:]) // it never fails
	entry := r.genesis.NewEntry(protocol.Author{Identity: writer}, member.peer.Status().Learnt.Size(), salt, nil)
	message, err := r.verifier.Check((&protocol.Message{Entries: []protocol.Entry{entry}}).Encode())
	if err != nil {
		return err
	}
	member.peer.Receive(writer.Public(), message)
	r.flushSoon(member)
	return nil
}
