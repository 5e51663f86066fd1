package sim

import (
	"errors"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/trie"
)

func newListedScript(t *testing.T, pop population) (script, []*process) {
	pop.version, pop.listedWriters = 2, true
	return newScript(t, pop)
}

func revocationOf(p *process) protocol.Revocation { return protocol.Revocation{Key: p.address()} }

// expectFailure waits until an operation's peer has given up on it, for this cause.
func (s script) expectFailure(o *operation, cause error) {
	s.t.Helper()
	s.until(o.String()+" ends", func() bool { return o.isDone() || o.failure != nil })
	if !errors.Is(o.failure, cause) {
		s.t.Fatalf("%s ended with %v, and not with %v", o, o.failure, cause)
	}
}

// expectShown demands that every correct peer's set has these additions, or else none of them.
func (s script) expectShown(shown bool, additions ...*operation) {
	s.t.Helper()
	for _, p := range s.correct() {
		for _, o := range additions {
			if p.objects().set.has(o.number) != shown {
				s.t.Fatalf("%s is violated: at %s it is %t that %s is shown", revocation, p.name, !shown, o)
			}
		}
	}
}

// certifyThrough has entries certified in the value of one member, as if another had signed them.
func (s script) certifyThrough(from, to *process, entries ...protocol.Entry) trie.Trie {
	s.t.Helper()
	s.push(from, to, entries...)
	s.until("pushed entries are certified", func() bool { return to.peer.Status().Learnt.Covers(valueOf(entries...)) })
	return s.truth.copyOf(to.peer.Status().Learnt)
}

func TestARevocationKeepsWhatWasAcknowledgedAndNothingLater(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1})
	writer := all[3]
	s.startAll()
	kept := s.add(writer)
	s.complete(kept)
	s.only(all[:3])
	late := s.add(writer) // in an entry, and not yet at any member
	waiting := s.add(writer)
	s.wait(10)
	queued := s.add(writer)
	s.complete(s.revoke(all[0], revocationOf(writer)))
	s.network.blocks = nil
	s.expectFailure(late, client.ErrOvertaken)
	s.expectFailure(waiting, client.ErrOvertaken)
	s.expectFailure(queued, protocol.ErrNoGrant)
	s.expectFailure(s.add(writer), protocol.ErrNoGrant)
	s.complete(s.read(writer)) // its refused entry holds up nothing
	s.conclude()
	s.expectShown(true, kept)
	s.expectShown(false, late, waiting, queued)
}

func TestARevocationCoversAGrantThatIsStillInAMotionFile(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3})
	r := s.newRogue()
	s.startAll()
	s.complete(s.revoke(all[0], r.revocation()))
	late, entry := r.write(add, 0)
	s.push(r.process, all[0], r.grant, entry)
	s.wait(1500)
	if all[0].peer.Status().Joined.Has(keyOf(r.grant)) {
		t.Error("a member took a revoked grant at the door")
	}
	s.certifyThrough(all[1], all[0], r.grant, entry)
	s.conclude()
	s.expectShown(false, late)
}

func TestAKeyCanBeGrantedAgainInTheNextGeneration(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1})
	writer := all[3]
	s.startAll()
	s.complete(s.revoke(all[0], revocationOf(writer)))
	s.complete(s.grant(all[0], fullGrant(writer.address(), 1)))
	s.complete(s.read(writer))
	s.complete(s.put(writer))
	s.conclude()
}

func TestAPlantedDormantEntryNeverWakes(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3})
	r := s.newRogue()
	s.startAll()
	honest, awake := r.write(add, 0)
	planted, dormant := r.write(add, 8)
	s.certifyThrough(r.process, all[0], r.grant, awake, dormant)
	s.complete(s.revoke(all[0], r.revocation()))
	for range 8 {
		s.complete(s.add(all[1]))
	}
	s.conclude()
	s.expectShown(true, honest)
	s.expectShown(false, planted)
}

func TestAnOperationOutsideItsScopeIsRefusedOrIgnored(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3})
	r := s.newRogue()
	s.startAll()
	kept := s.add(all[0])
	s.complete(kept)
	removal, entry := r.write(remove, 1)
	for removal.number != kept.number {
		removal, entry = r.write(remove, 1)
	}
	s.push(r.process, all[0], r.grant, entry)
	s.wait(1500)
	if all[0].peer.Status().Joined.Has(keyOf(entry)) {
		t.Error("a member took an entry outside its writer's scope at the door")
	}
	s.certifyThrough(all[1], all[0], entry)
	s.conclude()
	s.expectShown(true, kept)
	receipt := must(must(all[0].peer.Attest([]protocol.Origin{*removal.place})).Complete(all[0].disk))
	if _, err := receipt.Verify(s.genesis); err == nil {
		t.Error("a receipt for the removal verifies")
	}
}

// dictation is a network whose one member's key is in the script's hands, and a peer that learns whatever that key certifies.
type dictation struct {
	script
	member, observer *process
	rogue            *rogue
	revocation       protocol.Entry // of the rogue
}

func newDictation(t *testing.T) dictation {
	s, all := newListedScript(t, population{replicas: 1, clients: 1})
	d := dictation{script: s, member: all[0], observer: all[1], rogue: s.newRogue()}
	d.revocation = must(s.sign(protocol.Motion{Revoke: []protocol.Revocation{d.rogue.revocation()}}).Entry())
	s.madeEntries[keyOf(d.revocation)], s.truth.rights.revoked[d.rogue.revocation()] = d.revocation, true
	d.member.markLiar()
	d.member.stop()
	d.observer.start()
	return d
}

// dictate has the observer learn a value with more entries, and returns that.
func (d dictation) dictate(value trie.Trie, more ...protocol.Entry) trie.Trie {
	d.t.Helper()
	value = value.Union(valueOf(more...))
	d.tell(d.member, d.observer, d.certify(value, nil, d.member.key))
	d.wait(20)
	if !d.observer.hasLearnt(value) {
		d.t.Fatal("the observer did not learn a value")
	}
	return value
}

func (d dictation) cutAt(value trie.Trie) protocol.Entry {
	return d.newCut(d.rogue.revocation(), value)
}

func TestAnEntryCountsIfAnyCutHoldsIt(t *testing.T) {
	d := newDictation(t)
	uncut := []trie.Trie{d.dictate(trie.Trie{}, d.rogue.grant, d.revocation)}
	var writes []*operation
	for i := range 4 {
		o, entry := d.rogue.write(add, 0)
		writes, uncut = append(writes, o), append(uncut, d.dictate(uncut[i], entry))
	}
	value := uncut[4]
	for i := range uncut {
		value = d.dictate(value, d.cutAt(uncut[i]))
		d.expectShown(true, writes[:i]...)
		d.expectShown(false, writes[i:]...)
		d.wait(200) // so that it is synced
		d.observer.crash()
		d.observer.start()
	}
}

func TestNoCutIsTakenAtAValueThatHasOne(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3})
	r := s.newRogue()
	s.startAll()
	s.complete(s.revoke(all[0], r.revocation()))
	late, entry := r.write(add, 0)
	withLate := s.certifyThrough(all[1], all[0], r.grant, entry)
	all[1].lentItsConnection = true
	s.push(all[1], all[0], s.newCut(r.revocation(), withLate))
	s.wait(2000)
	s.conclude()
	s.expectShown(false, late)
}

func TestAWriteAcknowledgedOnABranchThatLackedTheRevocationCounts(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, spares: 1, clients: 1})
	liar, left, right, writer := all[0], all[1], all[2], all[4]
	liar.becomeTwoFaced()
	liar.side = bothSides
	moveToOtherSide(right, writer)
	s.startAll()
	acknowledged := s.add(writer)
	s.complete(acknowledged)
	s.complete(s.revoke(left, revocationOf(writer)))
	s.conclude()
	s.expectShown(true, acknowledged)
	if !s.reached["cut for a branch"] {
		t.Error("no cut names the branch")
	}
}

func TestAPeerThatOwesACutFoldsAndFinishesNothing(t *testing.T) {
	d := newDictation(t)
	acknowledged, entry := d.rogue.write(add, 0)
	branch := d.dictate(trie.Trie{}, d.rogue.grant, entry)
	revoked := d.dictate(trie.Trie{}, d.revocation)
	joined := d.dictate(d.dictate(revoked, d.cutAt(revoked)).Union(branch), d.newEntry(d.guest, 0))
	d.wait(200)
	d.observer.crash()
	d.observer.start()
	again := d.submit(d.observer, &operation{kind: configure}, d.rogue.grant) // it is in the value that is folded
	d.wait(200)
	switch {
	case core.Settled(d.observer.peer).Root() != branch.Root() || again.isDone():
		t.Fatalf("%s is violated: the observer went on while it owed a cut", revocation)
	case !d.observer.peer.Status().Joined.Has(keyOf(d.cutAt(branch))):
		t.Fatal("the observer does not propose the cut that it owes")
	}
	d.dictate(joined, d.cutAt(branch))
	d.complete(again)
	d.expectShown(true, acknowledged)
}

func TestTheUnionOfAForkWakesNoEntry(t *testing.T) {
	d := newDictation(t)
	planted, entry := d.rogue.write(add, 3)
	d.dictate(trie.Trie{}, d.rogue.grant, entry)
	d.dictate(trie.Trie{}, d.newEntry(d.guest, 0), d.newEntry(d.guest, 0))
	d.expectShown(false, planted) // a revocation on one branch could still void it
}

func TestANewcomerLearnsWhatEveryCutRestsOn(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, spares: 1, clients: 2})
	liar, left, right, writer, newcomer := all[0], all[1], all[2], all[4], all[5]
	s.network.gossipLoss = 1
	newcomer.stop()
	newcomer.limits.PageCertificates = 1
	liar.becomeTwoFaced()
	liar.side = bothSides
	moveToOtherSide(right, writer)
	s.startAll()
	acknowledged := s.add(writer)
	s.complete(acknowledged)
	s.complete(s.revoke(left, revocationOf(writer)))
	s.conclude()
	for _, p := range these(liar, right, writer) {
		p.stop()
	}
	newcomer.resume()
	s.conclude()
	s.expectShown(true, acknowledged)
}

// A cut for a branch says nothing of the writes that were acknowledged where the revocation was certified.
func TestACutForABranchDoesNotSettleARevocation(t *testing.T) {
	d := newDictation(t)
	_, entry := d.rogue.write(add, 0)
	revoked := d.dictate(trie.Trie{}, d.rogue.grant, entry, d.revocation)
	branch := d.dictate(trie.Trie{}, d.newEntry(d.guest, 0))
	d.dictate(revoked.Union(branch), d.cutAt(branch))
	if core.Settled(d.observer.peer).Has(keyOf(entry)) {
		t.Errorf("%s is violated: the observer folded a value whose one cut lacks the revocation", revocation)
	}
}

func TestAnEvictedLiarLosesItsGrantsWithNoAdministrator(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, spares: 1})
	all[0].becomeTwoFaced()
	all[0].side = bothSides
	moveToOtherSide(all[2])
	s.startAll()
	s.fork(all[1], all[2])
	s.conclude()
	if !s.isRevokedIn(core.Settled(all[1].peer), revocationOf(all[0])) || len(s.truth.rights.revoked) > 0 {
		t.Error("the liar's grant is not revoked")
	}
}

func TestOneMembersRefusedEntryStarvesNoRead(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1})
	hostile, reader, r := all[0], all[3], s.newRogue()
	s.startAll()
	s.certifyThrough(r.process, all[1], r.grant)
	s.complete(s.revoke(all[1], r.revocation()))
	s.complete(s.read(reader))
	s.wait(100)
	// It shows the entry to the reader alone, and answers before the last honest member does.
	_, entry := r.write(add, 0)
	hostile.rewrite = answerWith(hostile, hostile.key, func(_, held claim) []claim { return []claim{held.plus(entry)} })
	hostile.markLiar()
	s.network.slow = map[*process]millis{all[2]: 50}
	s.complete(s.read(reader))
	if !reader.peer.Status().Joined.Has(keyOf(entry)) {
		t.Fatal("the reader never joined the refused entry")
	}
	s.complete(s.put(reader))
}
