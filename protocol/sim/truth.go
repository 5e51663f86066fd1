package sim

import (
	"encoding/binary"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/wire"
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
	freshness       property = "freshness"       // an operation takes in all that was done before it was called
	durability      property = "durability"      // of what was acknowledged or signed
	cancellation    property = "cancellation"    // a cancelled operation is never reported done
	erasure         property = "erasure"         // a replica keeps no key for a configuration that it knows to be replaced
	boundedness     property = "boundedness"     // a peer keeps to its caps
	revocation      property = "revocation"      // keeps every acknowledged write, and lets no later one count
	confidentiality property = "confidentiality" // only listed readers are served
	cooperation     property = "cooperation"     // honest peers never drop each other's messages, or stop signing
)

// truth is what happened in a run, as no peer can see it.
type truth struct {
	step       int64 // counts the calls and returns, to put them in order
	operations []*operation
	byLabel    map[string]*operation // the writes
	added      number                // the elements below this were added
	lastPut    number
	finished   frontier

	changes      map[trie.Key]change // all that the administrators made or any process stored
	administered []change            // the administrators', in order
	illegal      []trie.Key          // entries that no honest peer may join

	repairs    map[trie.Key]bool // the changes that the administrators did not make
	stored     map[trie.Key]bool // the entries that any process has
	outOfScope map[trie.Key]bool
	rights     rights

	rounds     map[protocol.Hash]*round      // by the hash of the proposal
	signatures map[protocol.Hash][]signature // by the root of the value
	certified  []trie.Trie                   // every value that an honest peer has learnt
	publishers map[protocol.Hash][]*process  // who made a certificate for a value
	verified   map[conviction]bool           // a proof of it has been checked from its file

	lastCopy trie.Trie
}

func newTruth() truth {
	return truth{
		byLabel: map[string]*operation{}, changes: map[trie.Key]change{}, rounds: map[protocol.Hash]*round{},
		signatures: map[protocol.Hash][]signature{}, publishers: map[protocol.Hash][]*process{}, verified: map[conviction]bool{},
		repairs: map[trie.Key]bool{}, stored: map[trie.Key]bool{}, outOfScope: map[trie.Key]bool{}, rights: newRights(),
	}
}

// copyOf returns a value that does not depend on a peer's disk, which a crash may roll back.
// It edits the last copy, since the values of a run differ little.
func (t *truth) copyOf(value trie.Trie) trie.Trie {
	gained, lost := value.Minus(t.lastCopy).Keys(), t.lastCopy.Minus(value).Keys()
	t.lastCopy = t.lastCopy.Minus(trie.Of(lost...)).Union(trie.Of(gained...))
	return t.lastCopy
}

// signature is a statement that a key signed, whether or not anyone received it.
type signature struct {
	signer   protocol.ReplicaID
	period   uint32
	root     protocol.Hash
	base     []protocol.Hash
	proposal protocol.Hash
}

// parseSignature reads the signed bytes of a statement, as docs/formats.md lays them out.
func parseSignature(message []byte) signature {
	const hashBytes = len(protocol.Hash{})
	take := func(n int) (taken []byte) {
		taken, message = message[:n], message[n:]
		return taken
	}
	var s signature
	take(len("rala/statement/1\x00") + hashBytes) // the tag and the network
	s.signer = protocol.Hash(take(hashBytes))
	s.period = binary.BigEndian.Uint32(take(4))
	take(hashBytes) // the leaf key
	s.root = protocol.Hash(take(hashBytes))
	take(8) // the size
	for range take(1)[0] {
		s.base = append(s.base, protocol.Hash(take(hashBytes)))
	}
	s.proposal = protocol.Hash(take(hashBytes))
	return s
}

func (w *world) noteSignature(p *process, message []byte) {
	s := parseSignature(message)
	p.signatures++
	if !slices.ContainsFunc(w.truth.signatures[s.root], s.repeats) {
		w.truth.signatures[s.root] = append(w.truth.signatures[s.root], s)
	}
	if p.isHonest() {
		w.checkSignature(p, s)
	}
	w.noteAnswer(p, s)
}

// repeats reports whether two signatures on one value are the same vote.
func (s signature) repeats(other signature) bool {
	return s.signer == other.signer && s.period == other.period && slices.Equal(s.base, other.base)
}

func (t *truth) signersOf(value trie.Trie) replicaSet {
	signers := replicaSet{}
	for _, s := range t.signatures[value.Root()] {
		signers[s.signer] = true
	}
	return signers
}

func (w *world) noteSent(p *process, e protocol.Envelope) {
	if e.Route == protocol.RouteDecisions {
		root := e.Message.Decisions[0].Certificate[0].Root
		w.truth.publishers[root] = append(w.truth.publishers[root], p)
	}
	if len(wire.RemarksOf(e.Message).Refusal.Keys) > 0 {
		w.reached["refusal"] = true
		for _, to := range w.filter(func(q *process) bool { return q.address() == e.To }) {
			to.wasRefused = true
		}
	}
	if proposal := e.Message.Proposal; proposal != nil && p.isHonest() {
		value, _ := p.peer.Open(proposal.Value)
		w.noteRound(p, proposal.Hash(w.genesis.Network(), value.Root()), proposal.Base)
	}
}

// noteWrites finds the entries among what a process stores.
func (w *world) noteWrites(p *process, writes []protocol.Write) {
	for _, write := range writes {
		key, isEntry := storedEntry(write.Key)
		if !isEntry {
			continue
		}
		w.noteEntry(key, writes)
		if r, isRevocation := w.truth.rights.revocations[key]; isRevocation && p.isHonest() {
			w.checkRevocation(p, r)
		}
		if key.Kind() != changeKind {
			continue
		}
		if w.truth.changes[key] == nil {
			// The administrators did not make it, so it is a repair. Its record ends in its one mark.
			tail := write.Value[len(write.Value)-1-len(protocol.ReplicaID{}):]
			w.truth.changes[key] = change{{protocol.MarkKind(tail[0]), protocol.ReplicaID(tail[1:])}}
			w.truth.repairs[key] = true
		}
		if p.isHonest() && w.truth.repairs[key] {
			w.checkRepair(p, w.truth.changes[key][0])
		}
	}
}

// entryRecord returns the key under which a disk holds the start of an entry.
func entryRecord(key trie.Key) string { return string(protocol.EntrySpace) + string(key[:]) }

// storedEntry is the inverse of entryRecord. It fails for any other record.
func storedEntry(record []byte) (key trie.Key, ok bool) {
	if len(record) != 1+trie.KeySize || record[0] != protocol.EntrySpace {
		return key, false
	}
	return trie.Key(record[1:]), true
}
