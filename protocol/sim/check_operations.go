package sim

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// checkDone records and judges the end of an operation.
func (w *world) checkDone(p *process, done protocol.Done) {
	o := p.open[done.Ticket]
	if o == nil {
		w.violate(cancellation, fmt.Sprintf("%s finished ticket %d, which was cancelled or done already", p.name, done.Ticket))
		return
	}
	delete(p.open, done.Ticket)
	w.truth.step++
	o.returned, o.learnt, o.saw = w.truth.step, w.truth.copyOf(done.Value), p.objects()
	w.log(o.String)
	if o.isWrite() {
		w.checkWrite(o, done.First)
	}
	if o.kind == read {
		w.checkReadQuorum(o)
	}
	w.checkFreshness(o)
	w.checkSettled(o)
	w.checkObjects(p, o.saw)
	w.truth.finished.add(o)
	if o.then != nil {
		w.after(0, o.then)
	}
}

func (w *world) checkWrite(o *operation, reported protocol.Origin) {
	if o.origin == nil || *o.origin != reported || !o.learnt.Has(reported.Entry) {
		w.violate(validity, fmt.Sprintf("%s is not in the value that it learnt, at the place reported", o))
		o.origin = &reported
		return
	}
	if !slices.Contains(w.truth.publishers[o.learnt.Root()], o.client) {
		w.reached["write done by another's certificate"] = true
	}
	// A receipt takes milliseconds to verify, so only a sample is.
	if w.chance(0.1) {
		w.checkReceipt(o)
	}
}

func (w *world) checkReceipt(o *operation) {
	p := o.client
	attested, err := must(must(p.peer.Attest([]protocol.Origin{*o.origin})).Complete(p.disk)).Verify(w.genesis)
	if err != nil || !bytes.Equal(attested.Entries[0].Operations[0], o.batch[0]) {
		w.violate(validity, fmt.Sprintf("the receipt for %s does not show it: %v", o, err))
	} else if attested.Period > 0 {
		w.reached["receipt after a change"] = true
	}
}

// checkObjects compares what a peer's objects showed with the writes that count in its settled value.
func (w *world) checkObjects(p *process, shown objects) {
	settled := p.peer.Status().Learnt
	if w.hasGrants() {
		settled = core.Settled(p.peer)
	}
	settled = w.truth.copyOf(settled)
	writes := slices.DeleteFunc(slices.Clone(w.truth.operations), func(o *operation) bool {
		return o.place == nil || !w.counts(settled, o.place.Entry) || w.truth.outOfScope[o.place.Entry]
	})
	slices.SortFunc(writes, byPlace)
	var state modelState
	for _, o := range writes {
		w.checkNotLate(o)
		state = state.apply(o)
	}
	if state.objects() != shown {
		w.violate(validity, fmt.Sprintf("%s shows %s, and the writes that it has learnt give %s", p.name, shown, state.objects()))
	}
}

func byPlace(a, b *operation) int {
	if a.place.Entry == b.place.Entry {
		return int(a.place.Index) - int(b.place.Index)
	}
	return a.place.Entry.Compare(b.place.Entry)
}

// frontier sums up the operations that are done.
type frontier struct {
	value  trie.Trie // the union of what they learnt
	height uint64    // above that of each write
}

func (f *frontier) add(o *operation) {
	f.value = f.value.Union(o.learnt)
	if o.isWrite() {
		f.height = max(f.height, o.origin.Entry.Height()+1)
	}
}

// checkFreshness finds a stale read or a put that is too low at once, whether or not a later read would show the harm.
func (w *world) checkFreshness(o *operation) {
	missesAWrite := o.kind != configure && !o.learnt.Covers(o.before.value)
	isTooLow := o.kind == put && o.origin.Entry.Height() < o.before.height
	switch {
	case !missesAWrite && !isTooLow || !w.isForkFree():
	case missesAWrite:
		w.violate(freshness, fmt.Sprintf("%s lacks an entry that was learnt before it was called", o))
	default:
		w.violate(freshness, fmt.Sprintf("%s is no higher than a write that was done before it was called", o))
	}
}
