package sim

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

// rogue is a writer that runs no peer, may only add, and goes on after it is revoked. It backdates its
// entries, plants dormant ones, and tries to remove. Some member always lets it use its connection.
type rogue struct {
	*process
	terms protocol.GrantTerms
	grant protocol.Entry
}

func (w *world) newRogue() *rogue {
	r := &rogue{process: &process{world: w, name: "rogue", identity: w.newIdentity(), side: bothSides, rewrite: sendNothing}}
	r.terms = protocol.GrantTerms{Key: r.address(), Name: r.name, Scopes: []protocol.Scope{{Prefix: objectName, AddOnly: true}}}
	r.grant = must(w.sign(protocol.Motion{Grants: []protocol.GrantTerms{r.terms}}).Entry())
	w.madeEntries[keyOf(r.grant)] = r.grant
	return r
}

func (r *rogue) revocation() protocol.Revocation { return protocol.Revocation{Key: r.address()} }

// write signs an addition, or a removal, which its scope does not allow. The operation never returns.
func (r *rogue) write(kind operationKind, height uint64) (*operation, protocol.Entry) {
	w := r.world
	w.truth.step++
	o := &operation{kind: kind, number: w.truth.added, client: r.process, called: w.truth.step, returned: never}
	as := object.SetAdd
	if kind == add {
		w.truth.added++
	} else {
		o.number, as = number(w.random.IntN(int(w.truth.added)+1)), object.SetRemove
	}
	label := object.Operation{Kind: object.SetAdd, Name: objectName + "/labels", Value: fmt.Append(nil, len(w.truth.byLabel))}.Encode()
	o.batch = [][]byte{encode(as, o.number), label}
	w.truth.byLabel[string(label)], w.truth.operations = o, append(w.truth.operations, o)

	author := protocol.Author{Identity: r.identity, Grant: signed.PackGrants(r.grant)}
	entry := w.genesis.NewEntry(author, height, w.newSalt(), o.batch)
	w.madeEntries[keyOf(entry)], w.truth.outOfScope[keyOf(entry)] = entry, kind != add
	return o, entry
}

// push proposes entries to a peer. From a member they pass the door, as they would in a hostile member's value.
func (w *world) push(from, to *process, entries ...protocol.Entry) {
	proposal := &protocol.Proposal{Nonce: w.newSalt(), Value: protocol.Diff{Keys: valueOf(entries...).Keys()}}
	w.tell(from, to, &protocol.Message{Entries: entries, Proposal: proposal})
}

// pushSomewhere pushes entries to a correct replica, from a process or from any replica's connection.
func (w *world) pushSomewhere(from *process, entries func(to *process) []protocol.Entry) {
	replicas := w.filter(func(p *process) bool { return p.isCorrect() && p.key != nil })
	if len(replicas) == 0 {
		return
	}
	to := pick(w, replicas)
	if w.chance(0.6) {
		// The replica itself stays honest. Only its connection is used, and what comes of that is not held against it.
		from = pick(w, replicas)
		from.lentItsConnection = true
	}
	if pushed := entries(to); len(pushed) > 0 {
		w.push(from, to, pushed...)
	}
}

func addRogue(w *world) {
	r := w.newRogue()
	for range 14 {
		w.after(w.upTo(warmUp+1000), func() {
			w.pushSomewhere(r.process, func(to *process) []protocol.Entry {
				size := to.peer.Status().Learnt.Size()
				height := pick(w, []uint64{size, size, 0, size + 1 + w.random.Uint64N(12)})
				_, entry := r.write(pick(w, []operationKind{add, add, add, remove}), height)
				return []protocol.Entry{r.grant, entry}
			})
		})
	}
	w.onSomePeer(warmUp+w.upTo(500), func(p *process) { w.revoke(p, r.revocation()) })
}

// addCutter proposes a cut for every revocation at every certified value, admissible or not, and revokes without a ground.
func addCutter(w *world) {
	cutter := &process{world: w, name: "cutter", identity: w.guest, side: bothSides, rewrite: sendNothing}
	for range 12 {
		w.after(w.upTo(warmUp+1300), func() {
			for _, entry := range w.everyCut() {
				w.pushSomewhere(cutter, func(*process) []protocol.Entry { return []protocol.Entry{entry} })
			}
			groundless := signed.NewRevocationEntry(w.genesis, protocol.Revocation{Key: w.guest.Public()})
			w.pushSomewhere(cutter, func(*process) []protocol.Entry { return []protocol.Entry{groundless} })
		})
	}
}

// everyCut returns those that no process has stored yet, at the latest certified values.
func (w *world) everyCut() (cuts []protocol.Entry) {
	const latest = 6
	for _, key := range slices.SortedFunc(maps.Keys(w.truth.rights.revocations), trie.Key.Compare) {
		r := w.truth.rights.revocations[key]
		for _, value := range w.truth.certified[max(len(w.truth.certified)-latest, 0):] {
			cut := w.newCut(r, value)
			if w.truth.stored[keyOf(cut)] {
				continue
			}
			cuts = append(cuts, cut)
			if value.Has(key) && len(w.cutValues(value, r)) > 0 {
				w.truth.illegal = append(w.truth.illegal, keyOf(cut))
			}
		}
	}
	return cuts
}

func (w *world) newCut(r protocol.Revocation, value trie.Trie) protocol.Entry {
	cut := signed.NewCutEntry(w.genesis, signed.Cut{Revocation: r, Root: value.Root(), Size: value.Size()})
	w.madeEntries[keyOf(cut)] = cut
	return cut
}
