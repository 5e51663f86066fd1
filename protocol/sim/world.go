// Package sim drives the core that the node runs through a simulated network,
// disk and clock. A seed decides everything, so any failure replays. It is run
// through its tests:
//
//	go test ./protocol/sim -run TestSeeds -seeds 10000
//
// That runs so many seeds on each version of the formats.
//
// A world holds the processes, each of which drives one peer. seed.go builds a
// random one, and gives it a workload, faults and adversaries. The world records
// every call, signature and stored change as the truth, and the check_ files
// judge the peers against that. They share no arithmetic with the core: the model
// files read the rules for members, periods, quorums and revocations naively.
package sim

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/trie"
)

type world struct {
	source *rand.ChaCha8
	random *rand.Rand
	now    millis
	events events
	trace  func(line string) // may be nil

	span           uint64 // how much history a peer keeps in memory; so little that most is on the disk only
	genesis        *protocol.Genesis
	administrators []keys.Identity // the genesis's, and then one for each succession
	guest          keys.Identity   // has a grant, where writers are listed
	successions    bool            // may be part of the workload
	processes      []*process
	network        network
	verifier       *protocol.Verifier          // shared, so that each signature is checked once
	verified       map[string]protocol.Checked // by their bytes, since an idle network repeats its messages

	floodChance float64                     // that a flood follows the run
	madeEntries map[trie.Key]protocol.Entry // those of newEntry

	truth   truth
	reached coverage
	failure error // the first broken promise, which ends the run
}

// population is the processes that a world starts with.
type population struct {
	replicas, spares int
	candidates       int // have a replica key, and are not in the genesis
	clients          int // have no replica key
	quorum           protocol.QuorumRule

	version                      int // of the formats
	listedWriters, listedReaders bool
	ungranted                    int // the last of the clients have no grant in the genesis
}

// coverage is the situations that a run has reached.
type coverage map[string]bool

func newWorld(seed uint64, pop population) *world {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	w := &world{
		source: rand.NewChaCha8(key), span: 1 << (seed % 5), network: network{maxDelay: 5},
		verified: map[string]protocol.Checked{}, madeEntries: map[trie.Key]protocol.Entry{}, truth: newTruth(), reached: coverage{},
	}
	w.random = rand.New(w.source)
	charter := protocol.Charter{Name: "sim", Devnet: true, Quorum: pop.quorum, Writers: protocol.OpenWriters, Threshold: 1}
	w.administrators = []keys.Identity{w.newIdentity()}
	charter.Administrators = []keys.PublicKey{w.administrators[0].Public()}

	for i := range pop.replicas + pop.spares + pop.candidates {
		p := w.addProcess(fmt.Sprintf("r%d", i))
		p.key = &replicaKey{number: i, owner: p}
		if i < pop.replicas {
			charter.Replicas = append(charter.Replicas, p.card())
		} else if i < pop.replicas+pop.spares {
			charter.Spares = append(charter.Spares, p.card())
		}
	}
	for range pop.clients {
		w.addProcess(fmt.Sprintf("c%d", len(w.processes)))
	}
	charter.Version = pop.version
	if pop.listedWriters {
		w.listWriters(&charter, pop)
	}
	w.genesis = must(protocol.NewGenesis(charter))
	w.verifier = protocol.NewVerifier(w.genesis)
	return w
}

func (w *world) addProcess(name string) *process {
	p := &process{world: w, name: name, identity: w.newIdentity(), disk: newDisk(), limits: limits.Default()}
	p.limits.Span = w.span
	w.processes = append(w.processes, p)
	return p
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

// newEntry returns a valid entry that has no operations.
func (w *world) newEntry(author keys.Identity, height uint64) protocol.Entry {
	entry := w.genesis.NewEntry(protocol.Author{Identity: w.foundingWriter(author)}, height, w.newSalt(), nil)
	key, _ := entry.Key()
	w.madeEntries[key] = entry
	return entry
}

func (w *world) chance(p float64) bool { return w.random.Float64() < p }

// upTo returns a random time from zero to most.
func (w *world) upTo(most millis) millis { return millis(w.random.Int64N(int64(most) + 1)) }

func pick[T any](w *world, from []T) T { return from[w.random.IntN(len(from))] }

func (w *world) filter(keep func(*process) bool) (kept []*process) {
	for _, p := range w.processes {
		if keep(p) {
			kept = append(kept, p)
		}
	}
	return kept
}

func (w *world) correct() []*process { return w.filter((*process).isCorrect) }

// violate records a broken promise.
func (w *world) violate(promise property, why string) {
	if w.failure == nil {
		w.failure = fmt.Errorf("%s is violated at %d ms: %s", promise, w.now, why)
	}
}

// log builds the line only if the run is traced.
func (w *world) log(line func() string) {
	if w.trace != nil {
		w.trace(fmt.Sprintf("%6d ms  %s", w.now, line()))
	}
}

// describe lists the peers that are up, for a failure's message.
func (w *world) describe() (text string) {
	for _, p := range w.filter((*process).isUp) {
		s := p.peer.Status()
		text += fmt.Sprintf("  %s: %s, honest %t, signing %t, learnt %d, joined %d, period %d, ",
			p.name, s.Role, p.isHonest(), s.Signing, s.Learnt.Size(), s.Joined.Size(), s.Period)
		text += fmt.Sprintf("%d members, %d pending, %d branches, %d accused, %d open operations\n",
			len(s.Members), s.Pending, s.Branches, len(s.Accused), len(p.open))
	}
	return text
}
