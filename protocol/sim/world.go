// Package sim drives the core that the node runs through a simulated network,
// disk and clock, and judges it by what really happened. A seed decides
// everything, so any failure replays. It is run through its tests:
//
//	go test ./protocol/sim -run TestSeeds -seeds 10000
package sim

import (
	"container/heap"
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// millis is simulated time.
type millis int64

type world struct {
	source *rand.ChaCha8
	random *rand.Rand
	now    millis
	events events
	trace  func(line string) // may be nil

	span           uint64 // so short that most of a run's history is on the disk only
	genesis        *protocol.Genesis
	administrators []keys.Identity
	verifier       *protocol.Verifier // shared, so that each signature is checked once
	processes      []*process
	network        network
	truth          truth
	failure        error
}

// cast is who a world starts with.
type cast struct {
	replicas, spares int
	candidates       int // have a replica key, and are not in the genesis
	clients          int // have none
	quorum           protocol.QuorumRule
}

func newWorld(seed uint64, c cast) *world {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	w := &world{source: rand.NewChaCha8(key), truth: newTruth(), network: network{maxDelay: 5}, span: 1 << (seed % 5)}
	w.random = rand.New(w.source)
	charter := protocol.Charter{Name: "sim", Devnet: true, Quorum: c.quorum, Writers: protocol.OpenWriters, Threshold: 1}
	w.administrators = []keys.Identity{w.newIdentity()}
	charter.Administrators = []keys.PublicKey{w.administrators[0].Public()}

	for i := range c.replicas + c.spares + c.candidates + c.clients {
		p := &process{world: w, name: fmt.Sprintf("c%d", i), identity: w.newIdentity(), disk: newDisk()}
		if i < c.replicas+c.spares+c.candidates {
			p.name, p.key = fmt.Sprintf("r%d", i), &replicaKey{number: i, owner: p}
		}
		if i < c.replicas {
			charter.Replicas = append(charter.Replicas, p.card())
		} else if i < c.replicas+c.spares {
			charter.Spares = append(charter.Spares, p.card())
		}
		w.processes = append(w.processes, p)
	}
	w.genesis = must(protocol.NewGenesis(charter))
	w.verifier = protocol.NewVerifier(w.genesis)
	return w
}

// must is for what only a bug in the simulator can make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (w *world) newIdentity() keys.Identity { return must(keys.NewIdentity(w.source)) }

func (w *world) newSalt() (salt protocol.Salt) {
	must(w.source.Read(salt[:]))
	return salt
}

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

func (w *world) within(span millis) millis { return millis(w.random.Int64N(int64(span) + 1)) }

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func (w *world) those(test func(*process) bool) (found []*process) {
	for _, p := range w.processes {
		if test(p) {
			found = append(found, p)
		}
	}
	return found
}

// violate records the first broken promise, which ends the run.
func (w *world) violate(promise property, why string) {
	if w.failure == nil {
		w.failure = fmt.Errorf("%s is violated at %d ms: %s", promise, w.now, why)
	}
}

func (w *world) log(line func() string) {
	if w.trace != nil {
		w.trace(fmt.Sprintf("%6d ms  %s", w.now, line()))
	}
}

func (w *world) after(delay millis, action func()) {
	w.events.made++
	heap.Push(&w.events, event{w.now + delay, w.events.made, action})
}

func (w *world) runFor(span millis) {
	end := w.now + span
	for w.failure == nil && len(w.events.queue) > 0 && w.events.queue[0].at <= end {
		next := w.events.queue[0]
		heap.Pop(&w.events)
		w.now = next.at
		next.action()
	}
	w.now = end
}

// runUntil reports whether done came to hold before patience ran out.
func (w *world) runUntil(done func() bool) bool {
	for end := w.now + patience; w.failure == nil && w.now < end; w.runFor(20) {
		if done() {
			return true
		}
	}
	return false
}

type event struct {
	at     millis
	number uint64 // breaks ties the same way in every run
	action func()
}

type events struct {
	queue []event
	made  uint64
}

func (e *events) Len() int      { return len(e.queue) }
func (e *events) Swap(i, j int) { e.queue[i], e.queue[j] = e.queue[j], e.queue[i] }
func (e *events) Push(x any)    { e.queue = append(e.queue, x.(event)) } //nolint:errcheck // only after pushes

func (e *events) Less(i, j int) bool {
	a, b := &e.queue[i], &e.queue[j]
	return a.at < b.at || a.at == b.at && a.number < b.number
}

func (e *events) Pop() any {
	e.queue = e.queue[:len(e.queue)-1]
	return nil
}
