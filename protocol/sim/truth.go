package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// property is a promise that a run can break.
type property string

// The paper's seven, and then Rala's own.
const (
	validity            property = "validity"
	completeness        property = "completeness"
	accusationStability property = "accusation stability"
	accuracy            property = "accuracy"
	authenticity        property = "authenticity"
	agreement           property = "agreement"
	liveness            property = "liveness"

	linearizability property = "linearizability"
	durability      property = "durability"   // of what was acknowledged or signed
	goodManners     property = "good manners" // honest peers never drop each other's messages, or stop signing
)

// truth is what happened, as no peer can see it.
type truth struct {
	steps      int64
	added      byte
	lastPut    byte
	operations []*operation
	carriers   map[string][]trie.Key // the entries that held an encoded operation

	changes    map[trie.Key]effect                    // the administrators'
	illegal    []trie.Key                             // entries that no honest peer may join
	signedBy   map[protocol.Hash][]protocol.ReplicaID // by the root of the value
	values     []trie.Trie                            // all that honest peers learnt
	publishers map[protocol.Hash][]*process           // who made a certificate for a value
	checked    map[*protocol.Proof]bool
	anyoneLied bool

	reached coverage
}

// coverage counts the situations that runs have reached.
type coverage map[string]int

func newTruth() truth {
	return truth{
		carriers: map[string][]trie.Key{}, changes: map[trie.Key]effect{}, signedBy: map[protocol.Hash][]protocol.ReplicaID{},
		publishers: map[protocol.Hash][]*process{}, checked: map[*protocol.Proof]bool{}, reached: coverage{},
	}
}

// rootOffset is where a signed statement has its root: after the tag, network, replica, period and leaf key.
const rootOffset = len("rala/statement/1\x00") + 32 + 32 + 4 + 32

func (w *world) noteSignature(p *process, message []byte) {
	root := protocol.Hash(message[rootOffset:])
	p.signatures++
	if id := p.id(); !slices.Contains(w.truth.signedBy[root], id) {
		w.truth.signedBy[root] = append(w.truth.signedBy[root], id)
	}
	if !p.isHonest() || root == p.signed.Root() {
		return
	}
	joined := p.peer.Status().Joined
	if joined.Root() != root || !joined.Covers(p.signed) {
		w.violate(authenticity, p.name+" is honest, and signed a value that does not contain its last one")
	}
	p.signed = detached(joined)
}

func (w *world) checkRestart(p *process) {
	status := p.peer.Status()
	p.learnt = slices.DeleteFunc(p.learnt, func(value trie.Trie) bool {
		_, kept := p.peer.Open(protocol.Diff{Anchors: []protocol.Hash{value.Root()}})
		return !kept
	})
	if !p.isHonest() {
		return
	}
	if !status.Joined.Covers(p.signed) && !p.unsound {
		w.violate(durability, p.name+" restarted without a value that it had signed")
	}
	for _, proof := range p.peer.Proofs() {
		if !p.accusing[proof.Accused] {
			w.checkProof(p, proof) // it was stored by the flush that the crash cut short
		}
	}
	w.checkStatus(p, status)
}

func (w *world) checkStatus(p *process, status protocol.Status) {
	for accused := range p.accusing {
		if !slices.Contains(status.Accused, accused) {
			w.violate(accusationStability, p.name+" has forgotten an accusation")
		}
	}
	if status.Refusal != "" && !p.unsound {
		w.violate(goodManners, fmt.Sprintf("%s is sound and refuses to sign: %s", p.name, status.Refusal))
	}
	if slices.ContainsFunc(w.truth.illegal, status.Joined.Has) {
		w.violate(validity, p.name+" joined an entry that nobody was entitled to propose")
	}
}

func (w *world) checkOutcome(p *process, outcome protocol.Outcome) {
	if !p.isHonest() {
		return
	}
	for _, dropped := range outcome.Dropped {
		senders := w.those(func(q *process) bool { return q.address() == dropped.From })
		if len(senders) == 1 && senders[0].isHonest() {
			w.violate(goodManners, fmt.Sprintf("%s dropped a message of %s: %v", p.name, senders[0].name, dropped.Why))
		}
	}
	for _, learnt := range outcome.Learnt {
		w.noteLearnt(p, learnt)
	}
	for _, proof := range outcome.Accused {
		w.checkProof(p, proof)
	}
	for _, done := range outcome.Done {
		w.checkDone(p, done)
	}
}

func (w *world) noteLearnt(p *process, learnt protocol.Learnt) {
	value := detached(learnt.Value)
	w.log(func() string {
		return fmt.Sprintf("%s learns %s, size %d, transition %t, fork %t", p.name, protocol.Short(value.Root()), value.Size(), learnt.Transition, learnt.Fork)
	})
	p.learnt = append(p.learnt, value)
	if slices.ContainsFunc(w.truth.values, func(other trie.Trie) bool { return other.Root() == value.Root() }) {
		return
	}
	for _, other := range w.truth.values {
		if incomparable(value, other) {
			w.truth.reached["fork"] = 1
			if !w.truth.anyoneLied {
				w.violate(linearizability, "two values are incomparable, and nobody lied")
			}
		}
	}
	w.truth.values = append(w.truth.values, value)
	if len(w.truth.signedBy[value.Root()]) == 0 {
		w.violate(validity, p.name+" learnt a value that no replica signed")
	}
	if status := p.peer.Status(); learnt.Transition && status.Pending > 0 {
		w.truth.reached["concurrent changes"] = 1
	}
}

// detached copies a value off its peer's disk, which a crash may roll back.
func detached(value trie.Trie) trie.Trie { return trie.Of(value.Keys()...) }

func incomparable(a, b trie.Trie) bool { return !a.Covers(b) && !b.Covers(a) }

func (w *world) checkProof(p *process, proof *protocol.Proof) {
	culprits := w.those(func(q *process) bool { return q.key != nil && q.id() == proof.Accused })
	if len(culprits) == 0 || !culprits[0].faulty {
		w.violate(authenticity, fmt.Sprintf("%s convicted an honest replica of %s", p.name, proof.Offence))
		return
	}
	w.log(func() string { return fmt.Sprintf("%s convicts %s of %s", p.name, culprits[0].name, proof.Offence) })
	if p.accusing == nil {
		p.accusing = map[protocol.ReplicaID]bool{}
	}
	p.accusing[proof.Accused], w.truth.reached[string(proof.Offence)] = true, 1
	// Once for each accused and offence is judged from its file: all others passed the same verifier.
	for earlier := range w.truth.checked {
		if earlier.Accused == proof.Accused && earlier.Offence == proof.Offence {
			return
		}
	}
	w.truth.checked[proof] = true
	parsed, err := protocol.ParseProof(proof.JSON())
	if err == nil {
		err = parsed.Verify(must(protocol.ParseGenesis(w.genesis.JSON())))
	}
	if err != nil {
		w.violate(accuracy, fmt.Sprintf("%s holds a proof that fails offline: %v", p.name, err))
	}
}

func (w *world) checkDone(p *process, done protocol.Done) {
	o := p.tickets[done.Ticket]
	w.truth.steps++
	o.returned, o.saw, o.got = w.truth.steps, p.list(), p.get()
	w.log(o.String)
	if o.encoded != nil && !slices.ContainsFunc(w.truth.carriers[string(o.encoded)], done.Value.Has) {
		w.violate(validity, fmt.Sprintf("%s is not in the value that it learnt", o))
	}
	if o.encoded != nil {
		w.checkReceipt(p, o, done.First)
	}
	if o.saw>>w.truth.added != 0 {
		w.violate(validity, fmt.Sprintf("%s shows an element that nobody added", o))
	}
	if o.encoded != nil && !slices.Contains(w.truth.publishers[done.Value.Root()], p) {
		w.truth.reached["adoption"] = 1 // it finished on another client's certificate
	}
}
