package sim

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/role/reader"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// isRightlyRefused reports whether the world has given cause for an operation to be denied or overtaken.
func (w *world) isRightlyRefused(o *operation, err error) bool {
	if errors.Is(err, reader.ErrUnlisted) {
		return w.hasListedReaders() && (o.client.mayBeDenied || o.client.mayBeEvicted())
	}
	if o.kind == configure {
		// A grant is refused if it was revoked first, or if its key's replica was evicted.
		mayHaveEnded := len(w.truth.rights.revoked) > 0 || slices.ContainsFunc(w.processes, (*process).mayBeEvicted)
		return w.hasSuccession() || o.isGrant && mayHaveEnded
	}
	isAboutGrants := errors.Is(err, protocol.ErrNoGrant) || errors.Is(err, client.ErrOvertaken)
	return isAboutGrants && o.kind != read && o.client.mayBeDenied
}

// checkFailure judges an operation that a peer has given up on. One that it calls denied must never take effect.
func (w *world) checkFailure(p *process, failure client.Failure) {
	o := p.open[failure.Ticket]
	if o == nil {
		return // a failure that comes with its caller's cancellation harms nobody
	}
	delete(p.open, failure.Ticket)
	w.log(func() string { return fmt.Sprintf("%s fails: %v", o, failure.Err) })
	o.failure, o.withdrawn = failure.Err, !errors.Is(failure.Err, client.ErrOvertaken)
	switch {
	case !w.isRightlyRefused(o, failure.Err):
		w.violate(liveness, fmt.Sprintf("%s fails without cause: %v", o, failure.Err))
	case o.withdrawn && o.place != nil:
		w.violate(cancellation, fmt.Sprintf("%s is denied, though it is in an entry", o))
	case o.withdrawn:
		w.reached["write denied while it waited"] = true
	case o.isWrite():
		w.reached["write overtaken"] = true
	default:
		w.reached["motion overtaken"] = true
	}
}

// checkSettled judges the value that an operation has finished with.
func (w *world) checkSettled(o *operation) {
	if !w.isSettled(o.learnt) {
		w.violate(revocation, fmt.Sprintf("%s finished with a value that is not settled", o))
	}
	if o.isWrite() && w.hasGrants() && !w.counts(o.learnt, o.origin.Entry) {
		w.violate(revocation, fmt.Sprintf("%s is acknowledged, and does not count", o))
	}
	if r := o.revokes; r != nil && w.truth.rights.revokedAt[*r] == 0 {
		w.truth.rights.revokedAt[*r] = o.returned
		w.reached["revocation"] = true
	}
}

// checkNotLate demands that a write which counts was not signed after its revocation had returned. Only a fork excuses that.
func (w *world) checkNotLate(o *operation) {
	revokedAt := w.truth.rights.revokedAt[w.revocationFor(o.place.Entry)]
	if revokedAt > 0 && o.called > revokedAt && !w.reached["fork"] {
		w.violate(revocation, fmt.Sprintf("%s counts, though it was signed after its revocation had returned", o))
	}
}

// checkCountsForEver judges, once a network has come to rest, every write that any finished operation saw. Where
// replicas lie, that is owed only if a correct peer holds the operation's certificate.
func (w *world) checkCountsForEver() {
	peers := w.correct()
	if !w.hasGrants() || len(peers) == 0 {
		return
	}
	// A client that may be cut off is not waited for, so its last write can be done before the others have its certificate.
	w.runUntil(func() bool { return !w.isForkFree() || core.Settled(peers[0].peer).Covers(w.truth.finished.value) })
	final := w.truth.copyOf(core.Settled(peers[0].peer))
	var seen []trie.Trie
	for _, o := range w.truth.operations {
		holds := func(p *process) bool { return slices.ContainsFunc(p.learnt, sameAs(o.learnt)) }
		if o.isDone() && !slices.ContainsFunc(seen, sameAs(o.learnt)) && (w.isForkFree() || slices.ContainsFunc(peers, holds)) {
			seen = append(seen, o.learnt)
		}
	}
	for _, o := range w.truth.operations {
		if o.place == nil || !final.Has(o.place.Entry) && w.isForkFree() && !o.isDone() {
			continue
		}
		if w.counts(final, o.place.Entry) {
			w.reached["write held by a cut"] = w.reached["write held by a cut"] || w.isRevokedIn(final, w.revocationFor(o.place.Entry))
			continue
		}
		if slices.ContainsFunc(seen, func(value trie.Trie) bool { return w.counts(value, o.place.Entry) }) {
			w.violate(revocation, fmt.Sprintf("%s was acknowledged or read, and no longer counts", o))
		}
		w.checkNoReceipt(peers[0], final, o)
	}
	w.noteCuts(final)
}

func (w *world) checkNoReceipt(p *process, final trie.Trie, o *operation) {
	if !isAwakeIn(final, o.place.Entry) {
		return
	}
	w.reached["void write"] = true
	if _, err := p.peer.Attest([]protocol.Origin{*o.place}); err == nil {
		w.violate(revocation, fmt.Sprintf("%s is void, and %s attests it", o, p.name))
	}
}

// checkLog demands that a peer's audit trail shows each write that has taken effect there, and no other.
func (w *world) checkLog(p *process) {
	if !w.hasGrants() {
		return
	}
	settled, attributor := w.truth.copyOf(core.Settled(p.peer)), core.NewAttributor(w.genesis, p.disk)
	logged := trie.Of(core.Log(p.peer, trie.Key{}, math.MaxInt)...)
	for _, o := range w.truth.operations {
		if o.place == nil || len(o.batch) == 0 {
			continue
		}
		isShown := false
		if logged.Has(o.place.Entry) {
			_, operations, err := attributor.Operations(o.place.Entry)
			isShown = err == nil && operations[o.place.Index] != nil
		}
		if hasEffect := w.counts(settled, o.place.Entry) && !w.truth.outOfScope[o.place.Entry]; isShown != hasEffect {
			w.violate(revocation, fmt.Sprintf("%s has taken effect at %s: %t, and is in its log: %t", o, p.name, hasEffect, isShown))
		}
	}
}

func (w *world) noteCuts(final trie.Trie) {
	for key, r := range w.truth.rights.revocations {
		cuts := w.cutValues(final, r)
		isFork := slices.ContainsFunc(cuts, func(cut trie.Trie) bool { return !cut.Has(key) })
		w.reached["several cuts"] = w.reached["several cuts"] || len(cuts) > 1
		w.reached["cut for a branch"] = w.reached["cut for a branch"] || isFork
		w.reached["revocation by eviction"] = w.reached["revocation by eviction"] || final.Has(key) && !w.truth.rights.revoked[r]
	}
}

// owesRevocation reports whether a value has a founding grant of an evicted replica's, and not its revocation.
func (w *world) owesRevocation(value trie.Trie) bool {
	c := w.configurationOf(value)
	return w.hasGrants() && slices.ContainsFunc(w.processes, func(p *process) bool {
		return p.key != nil && c[mark{protocol.Evicted, p.id()}] && !w.isRevokedIn(value, protocol.Revocation{Key: p.address()})
	})
}

// checkRevocation judges one that an honest peer stores.
func (w *world) checkRevocation(p *process, r protocol.Revocation) {
	isLiars := slices.ContainsFunc(w.processes, func(q *process) bool { return q.address() == r.Key && q.convictable })
	if !w.truth.rights.revoked[r] && !isLiars {
		w.violate(revocation, p.name+" stored a revocation that has no ground")
	}
}

// checkReader demands that an honest peer sends no data to a key that never had a right to it. Once the peer
// has learnt that a client is revoked, it must send that client nothing that was written after the revocation returned.
func (w *world) checkReader(from *process, e protocol.Envelope) {
	if !w.hasListedReaders() || e.Route.IsGossip() {
		return
	}
	m := e.Message
	data := slices.DeleteFunc(slices.Clone(m.Entries), func(entry protocol.Entry) bool { return keyOf(entry).Kind() != signed.KindData })
	for _, to := range w.filter(func(p *process) bool { return p.address() == e.To && p.key == nil }) {
		if to.isStranger {
			w.reached["stranger turned away"] = true
			if len(data)+len(m.Decisions)+len(m.Proofs) > 0 || m.Reply != nil || m.Proposal != nil {
				w.violate(confidentiality, fmt.Sprintf("%s serves %s, which never had a grant", from.name, to.name))
			}
			if m.Survey != nil && !to.hasShownDigests && len(wire.SummaryOf(m.Survey).Prefixes)+len(wire.SummaryOf(m.Survey).Accused) > 0 {
				w.violate(confidentiality, fmt.Sprintf("%s tells %s, which never had a grant, how much it has learnt", from.name, to.name))
			}
		}
		r := protocol.Revocation{Key: to.address()}
		revokedAt := w.truth.rights.revokedAt[r]
		if revokedAt == 0 || to.generation > 0 || w.reached["fork"] || !w.isRevokedIn(from.flushedValue, r) {
			continue
		}
		w.reached["revoked reader turned away"] = true
		for _, o := range w.truth.operations {
			if o.called > revokedAt && o.place != nil && valueOf(data...).Has(o.place.Entry) {
				w.violate(confidentiality, fmt.Sprintf("%s sends %s to %s, which it knows to be revoked", from.name, o, to.name))
			}
		}
	}
}

// awaitsItsGrant reports whether p may not read before a quorum has certified the grant from its motion file, and none has.
func (w *world) awaitsItsGrant(p *process) bool {
	if !w.hasListedReaders() || p.grant == nil {
		return false
	}
	grant := signed.UnpackGrants(w.genesis, protocol.Author{Identity: p.identity, Grant: p.grant})[0]
	return !slices.ContainsFunc(w.truth.certified, func(value trie.Trie) bool { return value.Has(grant.Key) })
}
