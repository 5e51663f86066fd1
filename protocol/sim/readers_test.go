package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/role/reader"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

func TestAStrangerLearnsNothingAndARevokedReaderOnlyItsRevocation(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 2, ungranted: 1, listedReaders: true})
	reader, stranger := all[3], all[4]
	stranger.isStranger = true
	s.startAll()
	unanswered := s.read(stranger)
	s.complete(s.add(reader))
	s.only(all[:3])
	s.complete(s.revoke(all[0], revocationOf(reader)))
	later := s.add(all[0])
	s.complete(later)
	s.network.blocks = nil
	s.until("the reader is shown its revocation", func() bool { return s.isRevokedIn(reader.peer.Status().Learnt, revocationOf(reader)) })
	s.expectFailure(s.add(reader), protocol.ErrNoGrant)
	s.conclude()
	s.wait(5000)
	if reader.peer.Status().Joined.Has(later.place.Entry) || stranger.peer.Status().Joined.Size() > 0 || unanswered.isDone() {
		t.Errorf("%s is violated\n%s", confidentiality, s.describe())
	}
}

func TestAGrantFromAMotionFileOpensTheDoor(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1, ungranted: 1, listedReaders: true})
	newcomer := all[3]
	newcomer.stop()
	s.startAll()
	s.complete(s.replaceAdministrators(all[0]))
	s.complete(s.add(all[0]))
	// It cannot check this grant before it has read the succession.
	entry := s.approve(all[0], protocol.Motion{Grants: []protocol.GrantTerms{fullGrant(newcomer.address(), 0)}})
	newcomer.grant, newcomer.mayBeDenied = signed.PackGrants(entry), false
	newcomer.resume()
	s.complete(s.put(newcomer))
	s.conclude()
}

func TestARemovedReplicaIsShownItsRemoval(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, listedReaders: true})
	removed := all[2]
	s.startAll()
	s.complete(s.add(removed))
	removed.stop()
	s.complete(s.revoke(all[0], revocationOf(removed)))
	s.complete(s.configure(all[0], nil, these(removed)))
	later := s.add(all[0])
	s.complete(later)
	removed.resume()
	s.until("it destroys its key", func() bool { return removed.key.destroyed })
	s.conclude()
	s.wait(5000)
	if removed.peer.Status().Joined.Has(later.place.Entry) {
		t.Errorf("%s is violated: it was served beyond its removal", confidentiality)
	}
}

// The only peer that can tell the sleeper of the new member is that member, which the sleeper takes for a stranger.
func TestCertificatesAreAcceptedFromAnyone(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 1, candidates: 1, clients: 1, listedReaders: true, ungranted: 2})
	founder, heir, sleeper := all[0], all[1], all[2]
	s.present(sleeper)
	sleeper.mayBeDenied, heir.mayBeDenied = false, false
	s.startAll()
	s.complete(s.read(sleeper))
	sleeper.stop()
	s.complete(s.configure(founder, these(heir), these(founder)))
	s.complete(s.read(heir))
	founder.stop()
	sleeper.resume()
	s.complete(s.put(sleeper))
}

func TestARefusalThatIsOlderThanTheGrantEndsNoRead(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1, ungranted: 1, listedReaders: true})
	newcomer := all[3]
	s.startAll()
	s.expectFailure(s.read(newcomer), reader.ErrUnlisted)
	s.only(all[:3])
	s.complete(s.grant(all[0], fullGrant(newcomer.address(), 0)))
	s.network.blocks, newcomer.mayBeDenied = nil, false
	s.complete(s.read(newcomer))
	s.only(all[:3])
	s.complete(s.revoke(all[0], revocationOf(newcomer)))
	s.network.blocks = nil
	s.expectFailure(s.read(newcomer), reader.ErrUnlisted)
}

func TestAFormerReaderIsNotServedAnotherBranch(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 1, clients: 2, listedReaders: true})
	d := dictation{script: s, member: all[0], observer: all[1]}
	reader := all[2]
	d.member.markLiar()
	d.member.stop()
	d.observer.limits.PageCertificates = 1
	d.observer.start()
	s.truth.rights.revoked[revocationOf(reader)], reader.mayBeDenied = true, true
	revocation := must(s.sign(protocol.Motion{Revoke: []protocol.Revocation{revocationOf(reader)}}).Entry())
	s.madeEntries[keyOf(revocation)] = revocation
	branch := d.dictate(trie.Trie{}, s.newEntry(s.guest, 0))
	revoked := d.dictate(trie.Trie{}, s.newEntry(s.guest, 0), revocation)
	reader.start()
	s.until("the reader is shown its revocation", func() bool { return reader.hasLearnt(revoked) })
	if reader.peer.Status().Joined.Covers(branch) {
		t.Errorf("%s is violated: it was served a branch that its revocation's value lacks", confidentiality)
	}
}
