package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/peer"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// On version 2 the administrators also grant, revoke and name their successors, each time by a motion.

var core peer.Driver

// maxSuccessions keeps the model's search through the subsets of changes short.
const maxSuccessions = 3

func (w *world) hasGrants() bool { return signed.HasGrants(w.genesis) }

func (w *world) hasListedReaders() bool { return signed.HasListedReaders(w.genesis) }

func fullGrant(key protocol.PeerKey, generation uint32) protocol.GrantTerms {
	return protocol.GrantTerms{Key: key, Generation: generation, Name: key.String()[:8], Scopes: scope.Everything()}
}

// listWriters gives the processes their grants in the genesis, but for the last few. The guest writes for those that come later.
func (w *world) listWriters(charter *protocol.Charter, pop population) {
	charter.Writers, w.guest = protocol.ListedWriters, w.newIdentity()
	if pop.listedReaders {
		charter.Readers = protocol.ListedReaders
	}
	charter.Grants = []protocol.GrantTerms{fullGrant(w.guest.Public(), 0)}
	for i, p := range w.processes {
		if i < len(w.processes)-pop.ungranted {
			charter.Grants = append(charter.Grants, fullGrant(p.address(), 0))
		} else {
			p.mayBeDenied = true
		}
	}
}

// foundingWriter returns the author itself, unless writers are listed and it has no grant in the genesis, or may have lost that.
func (w *world) foundingWriter(author keys.Identity) keys.Identity {
	isListed := func(e signed.ValidEntry) bool { return e.Grant.Key == author.Public() }
	isRevoked := w.truth.rights.revoked[protocol.Revocation{Key: author.Public()}]
	if !w.hasGrants() || slices.ContainsFunc(signed.FoundingGrants(w.genesis), isListed) && !isRevoked {
		return author
	}
	return w.guest
}

// sign has an administration sign a motion, or else the genesis's.
func (w *world) sign(m protocol.Motion) *protocol.Motion {
	m.Charter = w.genesis.Charter()
	administrator := w.administrators[0]
	if m.Administration != nil {
		i := slices.IndexFunc(w.administrators, func(key keys.Identity) bool { return key.Public() == m.Administration.Administrators[0] })
		administrator = w.administrators[i]
	}
	must(0, m.Sign(administrator))
	return &m
}

// approve has a motion signed by administrators who are in office as far as p knows, and returns its one entry.
func (w *world) approve(p *process, m protocol.Motion) protocol.Entry {
	m.Administration, m.Parent = new(pick(w, core.InOffice(p.peer))), p.peer.Status().Parent
	return must(w.sign(m).Entry())
}

func keyOf(entry protocol.Entry) trie.Key {
	key, _ := entry.Key()
	return key
}

func (w *world) submit(p *process, o *operation, entry protocol.Entry) *operation {
	return w.call(p, o, func(peer *protocol.Peer) (protocol.Ticket, error) { return peer.Submit(entry) })
}

// grant submits a grant through p.
func (w *world) grant(p *process, terms protocol.GrantTerms) *operation {
	return w.submit(p, &operation{kind: configure, isGrant: true}, w.approve(p, protocol.Motion{Grants: []protocol.GrantTerms{terms}}))
}

// revoke submits a revocation through p.
func (w *world) revoke(p *process, r protocol.Revocation) *operation {
	for _, q := range w.filter(func(q *process) bool { return q.address() == r.Key }) {
		q.mayBeDenied = true
	}
	w.truth.rights.revoked[r] = true
	return w.submit(p, &operation{kind: configure, revokes: &r}, w.approve(p, protocol.Motion{Revoke: []protocol.Revocation{r}}))
}

// replaceAdministrators submits, through p, a succession of all that are in office as far as p knows.
func (w *world) replaceAdministrators(p *process) *operation {
	successor := w.newIdentity()
	w.administrators = append(w.administrators, successor)
	s := &protocol.Succession{Threshold: 1, Administrators: []keys.PublicKey{successor.Public()}}
	for _, inOffice := range core.InOffice(p.peer) {
		s.Replaces = append(s.Replaces, inOffice.ID)
	}
	entry := w.approve(p, protocol.Motion{Succession: s})
	w.truth.changes[keyOf(entry)] = change{{succeeded, keyOf(entry).ID()}}
	return w.submit(p, &operation{kind: configure}, entry)
}

func (w *world) hasSuccession() bool { return len(w.administrators) > 1 }

// changeMotion is the motion that adds and removes replicas.
func changeMotion(added, removed []*process) (m protocol.Motion) {
	for _, p := range added {
		m.Add = append(m.Add, protocol.NewMemberCard(p.identity, p.key.Public(), nil))
	}
	for _, p := range removed {
		m.Remove = append(m.Remove, p.id())
	}
	return m
}

// present gives a process a grant from a motion file, which nobody has submitted.
func (w *world) present(p *process) {
	p.grant = must(w.sign(protocol.Motion{Grants: []protocol.GrantTerms{fullGrant(p.address(), 0)}}).Grant())
}

// scheduleMotions revokes in the middle of the revoked writers' own writes, and mostly at about one time, so that motions race.
func (l *workload) scheduleMotions(duration millis) {
	if l.genesis.Version() == 1 {
		return
	}
	burst := l.upTo(duration - 10)
	sometime := func() millis {
		return pick(l.world, []millis{burst + l.upTo(10), burst + l.upTo(10), l.upTo(duration)})
	}
	for range pick(l.world, []int{0, 0, 0, 1, 2}) {
		l.onSomePeer(sometime(), func(p *process) {
			if l.successions && len(l.administrators) <= maxSuccessions {
				l.replaceAdministrators(p)
			}
		})
	}
	if !l.hasGrants() {
		return
	}
	for range pick(l.world, []int{0, 1, 1, 2, 3}) {
		l.onSomePeer(sometime(), l.revokeSomeone)
	}
	for _, newcomer := range l.filter(func(p *process) bool { return p.mayBeDenied && p.grant == nil && p.generation == 0 }) {
		l.onSomePeer(l.upTo(duration/2), func(p *process) { l.grant(p, fullGrant(newcomer.address(), 0)) })
	}
}

// revokeSomeone sometimes revokes twice through different peers, and sometimes grants the key anew.
func (l *workload) revokeSomeone(p *process) {
	// Where readers are listed, a replica that was revoked and then removed could no longer help the others.
	victims := l.filter(func(q *process) bool {
		return q.isUp() && q != p && !q.isStranger && (q.key == nil || !l.hasListedReaders())
	})
	if len(victims) == 0 {
		return
	}
	victim := pick(l.world, victims)
	r := protocol.Revocation{Key: victim.address(), Generation: victim.generation}
	if l.chance(0.4) {
		victim.generation++
		l.grant(p, fullGrant(victim.address(), victim.generation))
	}
	l.log(func() string { return fmt.Sprintf("%s is to be revoked", victim.name) })
	l.revoke(p, r)
	if l.chance(0.3) {
		l.onSomePeer(l.upTo(l.roundTrip()), func(other *process) { l.revoke(other, r) })
	}
	for range 1 + l.random.IntN(4) {
		l.after(l.upTo(4*l.roundTrip()), func() {
			if !l.over && victim.isUp() && victim.isHonest() {
				pick(l.world, []func(*process) *operation{l.add, l.put})(victim)
			}
		})
	}
}
