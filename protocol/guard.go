package protocol

import (
	"bytes"
	"fmt"
)

// A replica that has forgotten what it signed will equivocate. The guards here
// notice what they can, and leave such a replica an observer.

// recallTicks is how long a starting replica waits for the members that do not
// answer. It is short because all of them may be starting at once.
const recallTicks = 40

func (p *Peer) startReplica(key Signer) {
	r := &p.replica
	r.key, r.id = key, Card{key.Public(), p.self()}.ID()
	r.refusal = string(p.disk.get(record(recordRefusal, r.id[:])))

	owner := p.disk.get(record(recordOwner))
	switch period := p.configuration(p.joined).period(); {
	case key.Destroyed():
	case owner == nil && key.Used():
		p.refuse("its key has been used, and its database is gone")
	case owner == nil:
		p.disk.set(record(recordOwner), r.id[:])
	case !bytes.Equal(owner, r.id[:]):
		p.refuse("its database belongs to another key")
	case period < key.Period():
		p.refuse(fmt.Sprintf("its database, at period %d, is older than its key, at period %d", period, key.Period()))
	}

	r.unheard = map[PeerKey]bool{}
	config := p.configuration(p.history.learnt)
	for _, member := range config.those(MarkKind.isMember) {
		if member != r.id {
			r.unheard[config.cards[member].PeerKey] = true
		}
	}
}

// isRecalling holds while a replica that has just started asks the members what it signed last.
func (p *Peer) isRecalling() bool {
	return len(p.replica.unheard) > 0 && p.now < recallTicks && p.replica.isSound()
}

// guard looks for a statement of this replica's on a value that it never held.
// Nobody can make one up, and every value is synced before it is signed.
func (p *Peer) guard(s *Statement, sent map[chainID]*KeyChain) {
	r := &p.replica
	if !r.isSound() || s.Replica != r.id || s.Size == 0 || s.Root == p.committed.Root() {
		return
	}
	if s.Leaf != r.key.Leaf() && p.chainFor(s, sent) == nil {
		return
	}
	if held := p.disk.get(numbered(recordValue, s.Size)); !bytes.HasPrefix(held, s.Root[:]) {
		p.refuse(fmt.Sprintf("its key signed value %s, which it never held: its directory was restored, or a copy runs elsewhere", Short(s.Root)))
	}
}

// refuse is stored, so that a supervisor's restart does not lift it.
func (p *Peer) refuse(reason string) {
	if r := &p.replica; r.refusal == "" {
		r.refusal = reason
		p.disk.set(record(recordRefusal, r.id[:]), []byte(reason))
		p.disk.syncSoon = true
	}
}
