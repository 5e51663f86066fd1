package oneshot

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded(n uint64) *rand.ChaCha8 {
	return rand.NewChaCha8([32]byte(binary.BigEndian.AppendUint64(make([]byte, 24), n)))
}

// sharedKey stays in period 0, since making one takes too long for every seed.
type sharedKey struct{ *keys.Evolving }

func (sharedKey) Used() bool          { return true }
func (sharedKey) Evolve(uint32) error { return nil }
func (sharedKey) Destroy() error      { return nil }

const maxReplicas, maxClients = 5, 5

var cast = sync.OnceValues(func() (identities []keys.Identity, replicaKeys []sharedKey) {
	for n := range uint64(maxReplicas + maxClients) {
		identities = append(identities, must(keys.NewIdentity(seeded(n))))
		if n < maxReplicas {
			replicaKeys = append(replicaKeys, sharedKey{must(keys.NewEvolving(seeded(100 + n)))})
		}
	}
	return identities, replicaKeys
})

// Seeds of one shape share a verifier, so that a signature which recurs is checked once.
var verifiers sync.Map

// peer is a host and a disk that loses what was not synced.
type peer struct {
	*world
	identity keys.Identity
	key      *sharedKey // nil for a client
	lie      func(from protocol.PeerKey, m Message) (handled bool)
	faulty   bool

	machine         *Machine
	readable, kept  map[string][]byte
	input           []byte
	learnt          []Value
	accuses         map[protocol.Hash]bool
	acknowledgments [][]protocol.Input
	known           int // events of the history
	wasOvertaken    bool
}

func (p *peer) Author() (protocol.Author, bool)  { return protocol.Author{Identity: p.identity}, true }
func (p *peer) IsCommittee([]protocol.Card) bool { return true }
func (p *peer) Get(key []byte) ([]byte, error)   { return p.readable[string(key)], nil }
func (p *peer) address() protocol.PeerKey        { return p.identity.Public() }

func (p *peer) Seal(instance protocol.Hash, n protocol.Note) (protocol.Note, bool) {
	if n.Kind == protocol.Ack {
		p.acknowledgments = append(p.acknowledgments, n.Inputs)
	}
	return n.ByReplica(p.genesis.Network(), instance, p.address(), p.key), true
}

func (p *peer) Scan(prefix, _ []byte, visit func(key, value []byte) error) error {
	for _, key := range slices.Sorted(maps.Keys(p.readable)) {
		if strings.HasPrefix(key, string(prefix)) {
			if err := visit([]byte(key), p.readable[key]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *peer) Commit(writes []protocol.Write, sync bool) error {
	for _, w := range writes {
		p.readable[string(w.Key)] = w.Value
	}
	if sync {
		p.kept = maps.Clone(p.readable)
	}
	return nil
}

type packet struct {
	from, to *peer
	data     []byte
}

type world struct {
	random   *rand.Rand
	genesis  *protocol.Genesis
	verifier *protocol.Verifier
	instance protocol.Instance
	id       protocol.Hash
	peers    []*peer
	flying   []packet
	loss     float64
	cut      func(from, to *peer) bool

	history      []event
	listsReaders bool
	late         map[protocol.PeerKey]bool

	signed  map[protocol.PeerKey][]string // every value that a client made an input of
	judged  map[string]bool
	reached map[string]bool
	failure error
}

func newWorld(seed uint64, version, replicas, clients int, rule protocol.QuorumRule) *world {
	identities, replicaKeys := cast()
	w := &world{random: rand.New(seeded(seed)), signed: map[protocol.PeerKey][]string{}, judged: map[string]bool{}, reached: map[string]bool{}}
	charter := protocol.Charter{Name: "sim", Quorum: rule, Writers: protocol.OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{{1}}}
	w.late = map[protocol.PeerKey]bool{}
	if version == 2 {
		charter.Version, charter.Writers = 2, protocol.ListedWriters
	}
	for i := range replicas + clients {
		p := &peer{world: w, identity: identities[i], kept: map[string][]byte{}, accuses: map[protocol.Hash]bool{}}
		w.peers = append(w.peers, p)
		if i < replicas {
			p.key = &replicaKeys[i]
			charter.Replicas = append(charter.Replicas, protocol.Card{ReplicaKey: p.key.Public(), PeerKey: p.address()})
		}
	}
	w.genesis = must(protocol.NewGenesis(charter))
	verifier, _ := verifiers.LoadOrStore(w.genesis.Network(), protocol.NewVerifier(w.genesis))
	w.verifier, _ = verifier.(*protocol.Verifier)
	committee := slices.SortedFunc(slices.Values(charter.Replicas), func(a, b protocol.Card) int { return a.ID().Compare(b.ID()) })
	w.instance = protocol.Instance{Name: "sim", Committee: committee}
	w.id = w.instance.ID(w.genesis.Network())
	for _, p := range w.peers {
		p.restart()
	}
	return w
}

func (w *world) violate(property, why string) {
	if w.failure == nil {
		w.failure = fmt.Errorf("%s is violated: %s", property, why)
	}
}

func (p *peer) restart() {
	p.readable = maps.Clone(p.kept)
	p.machine = must(New(p.genesis, p, p))
	for _, other := range p.peers {
		if other != p && other.machine != nil {
			p.machine.Connected(other.address())
			other.machine.Connected(p.address())
		}
	}
}

func (p *peer) send(to protocol.PeerKey, data []byte) {
	p.flying = append(p.flying, packet{p, p.peers[slices.IndexFunc(p.peers, func(q *peer) bool { return q.address() == to })], data})
}

func (p *peer) flush() {
	outcome := must(p.machine.Flush(func(to protocol.PeerKey, data []byte) {
		if !p.mayRead(to) && bytes.Contains(data, []byte(`"inputs"`)) {
			p.violate("secrecy", "inputs are sent to a peer that may not read")
		}
		p.send(to, data)
	}))
	if !p.faulty {
		p.check(outcome)
	}
}

func (p *peer) propose(value string) error {
	err := p.machine.Propose(p.instance, []byte(value))
	if err == nil {
		p.input = []byte(value)
		p.noteSigned(p.address(), value)
	}
	p.flush()
	return err
}

// deliver picks any packet in flight, and may lose or repeat it.
func (w *world) deliver() {
	i := w.random.IntN(len(w.flying))
	p := w.flying[i]
	if w.random.Float64() >= w.loss/2 {
		w.flying = slices.Delete(w.flying, i, i+1)
	}
	if w.random.Float64() < w.loss || w.cut != nil && w.cut(p.from, p.to) {
		return
	}
	checked, err := Check(w.verifier, p.data)
	if err != nil && !p.from.faulty {
		w.violate("good manners", "an honest peer's message is refused: "+err.Error())
	}
	if err == nil && (p.to.lie == nil || !p.to.lie(p.from.address(), checked.message)) {
		p.to.machine.Receive(p.from.address(), checked)
		p.to.flush()
	}
}

// resend lets time pass until every peer has repeated itself.
func (w *world) resend() {
	for _, p := range w.peers {
		for range resendTicks {
			p.machine.Tick()
		}
		p.flush()
	}
}

func (w *world) drain() {
	for steps := 0; len(w.flying) > 0 && w.failure == nil; steps++ {
		w.deliver()
		if steps > 100_000 {
			w.violate("liveness", "the messages never end")
		}
	}
}

// settle runs until all that can be delivered has been, a few times over.
func (w *world) settle() {
	for range 3 {
		w.resend()
		w.drain()
	}
}
