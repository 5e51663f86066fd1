package sim

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/trie"
)

// flood is an adversary that brings new entries without pause, and signs nothing false. It does not
// stop until every honest caller has been served, so progress cannot come from outlasting it.
type flood struct {
	name string
	// start returns what the adversary does again and again, and the process that it uses if that is one
	// of the world's. It returns no action if the world has no place for it.
	start func(w *world) (action func(), uses *process)
}

var floods = []flood{
	{"hostile writer", startHostileWriter},
	{"flooding member", startFloodingMember},
	{"member that splits the others", startSplittingMember},
	{"flooding former member", startFormerMember},
}

func (w *world) members() []*process {
	c := w.configurationOf(w.correct()[0].peer.Status().Learnt).members()
	return w.filter(func(p *process) bool { return p.isCorrect() && p.key != nil && c[p.id()] })
}

// startHostileWriter gives each member entries of its own, from a few authors, through several connections.
func startHostileWriter(w *world) (func(), *process) {
	var senders []*process
	for range 1 + w.random.IntN(3) {
		senders = append(senders, &process{world: w, name: "writer", identity: w.newIdentity(), rewrite: sendNothing})
	}
	return w.splitAmongMembers(func() *process { return pick(w, senders) }), nil
}

// splitAmongMembers hands each member an entry that no other gets, and mostly proposes it too.
func (w *world) splitAmongMembers(sender func() *process) func() {
	members := w.members()
	return func() {
		for _, member := range members {
			from := sender()
			if !member.isUp() || member == from {
				continue
			}
			m := &protocol.Message{Entries: []protocol.Entry{w.newEntry(from.identity, member.peer.Status().Learnt.Size())}}
			if w.chance(0.8) {
				m.Proposal = &protocol.Proposal{Value: protocol.Diff{Keys: valueOf(m.Entries...).Keys()}}
			}
			w.tell(from, member, m)
		}
	}
}

// spareMember returns a member without which the rest still owe progress, or nil.
func (w *world) spareMember() *process {
	for _, p := range w.members() {
		if w.owesProgress(w.filter(func(q *process) bool { return q.isCorrect() && q != p && q.thief == nil })) {
			return p
		}
	}
	return nil
}

// startFloodingMember makes a member take in, sign and propose entries as fast as the others take them. It stays
// no further ahead of them than the smallest intakes can work off within a run's patience.
func startFloodingMember(w *world) (func(), *process) {
	p := w.spareMember()
	if p == nil {
		return nil, nil
	}
	p.crash()
	p.limits.LiftIntake()
	p.limits.OpenOperations = 1 << 16
	p.start()
	return func() {
		p.input(func(peer *protocol.Peer) {
			status := peer.Status()
			if status.Joined.Size() > status.Learnt.Size()+100 {
				return
			}
			if ticket, err := peer.Submit(w.newEntry(p.identity, status.Learnt.Size())); err == nil {
				peer.Cancel(ticket)
			}
		})
	}, p
}

func startSplittingMember(w *world) (func(), *process) {
	p := w.spareMember()
	if p == nil {
		return nil, nil
	}
	return w.splitAmongMembers(func() *process { return p }), p
}

func startFormerMember(w *world) (func(), *process) {
	certified := w.configurationOf(w.correct()[0].peer.Status().Learnt)
	former := w.filter(func(p *process) bool { return p.key != nil && certified.excludes(p.id()) })
	if len(former) == 0 {
		return nil, nil
	}
	p := pick(w, former)
	return w.splitAmongMembers(func() *process { return p }), p
}

// withstandFlood demands that honest callers are served beside a flood, and that it fills nobody's memory.
func (w *world) withstandFlood(f flood) {
	usual := map[*process]limits.Limits{}
	for _, p := range w.processes {
		usual[p] = p.limits
	}
	action, flooder := f.start(w)
	if action == nil {
		return
	}
	w.reached[f.name] = true
	w.log(func() string { return f.name + " starts" })
	others := w.filter(func(p *process) bool { return p.isCorrect() && p != flooder && p.thief == nil })
	isMembers := slices.Contains(w.members(), flooder)
	over, pause := false, 1+w.upTo(w.network.maxDelay)
	var repeat func()
	repeat = func() {
		if !over {
			action()
			w.checkMemory(others, isMembers)
			w.after(pause, repeat)
		}
	}
	repeat()
	callers := slices.DeleteFunc(slices.Clone(others), func(p *process) bool { return p.mayBeDenied })
	for range min(len(callers), 2) {
		p := pick(w, callers)
		w.demandServed(p, pick(w, []func(*process) *operation{w.add, w.put, w.read}), f.name)
	}
	over = true
	// A member that flooded turns honest again, and what it has signed must yet be certified.
	if flooder != nil && flooder.limits != usual[flooder] {
		flooder.crash()
		flooder.limits = usual[flooder]
		flooder.start()
	}
}

// demandServed calls again if the peer says that it is overloaded, as a caller would.
func (w *world) demandServed(p *process, call func(*process) *operation, beside string) {
	o := call(p)
	isServed := func() bool {
		if !o.isDone() && p.open[o.ticket] != o && p.isUp() {
			o = call(p)
		}
		return o.isDone()
	}
	if !w.runUntil(isServed) {
		w.violate(liveness, fmt.Sprintf("%s starves beside a %s\n%s", o, beside, w.describe()))
	}
}

// checkMemory bounds the entries that peers hold for an intake. Unless a member floods, it also bounds the uncertified
// ones in a member's value: a peer that is a little behind may see a few intakes of each member before it sees a certificate.
func (w *world) checkMemory(peers []*process, memberFloods bool) {
	intakes := 0
	for _, p := range w.processes {
		if p.key != nil {
			intakes += 1 + min(p.limits.IntakeEntries, 4*p.limits.HeldShare)
		}
	}
	for _, p := range peers {
		if !p.isUp() {
			continue
		}
		if held := core.Held(p.peer); held > p.limits.HeldEntries {
			w.violate(boundedness, fmt.Sprintf("%s holds %d entries, and its cap is %d", p.name, held, p.limits.HeldEntries))
		}
		status := p.peer.Status()
		uncertified := w.truth.copyOf(status.Joined)
		if len(w.truth.certified) > 0 {
			uncertified = uncertified.Minus(slices.MaxFunc(w.truth.certified, func(a, b trie.Trie) int { return cmp.Compare(a.Size(), b.Size()) }))
		}
		if !memberFloods && uncertified.Size() > uint64(2*intakes) {
			w.violate(boundedness, fmt.Sprintf("%s has joined %d entries that nobody has certified", p.name, uncertified.Size()))
		}
	}
}

// maybeFlood follows a run that made progress. Beside a peer of release 1 a flood may stall the rounds, so there is none.
// Nor is there where tiny messages, pages or read budgets could not even carry the certificates as fast as they are made,
// or where one round of intakes is already too large to describe.
func (w *world) maybeFlood(reserves []*process) bool {
	usual := limits.Default()
	isUnfit := func(p *process) bool {
		isNarrow := p.limits.MessageEntries < usual.MessageEntries || p.limits.PageCertificates < usual.PageCertificates ||
			p.limits.StopAtReads < usual.StopAtReads || p.limits.DiffKeys < usual.DiffKeys
		return (p.isUp() || slices.Contains(reserves, p)) && (p.isRelease1 || p.thief != nil || isNarrow)
	}
	if !w.chance(w.floodChance) || slices.ContainsFunc(w.processes, isUnfit) {
		return true
	}
	// With a bare quorum no member could be spared for a flood.
	for _, p := range reserves {
		p.resume()
	}
	if !w.demandProgress() {
		return false
	}
	w.withstandFlood(pick(w, floods))
	return w.demandProgress()
}
