package sim

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// formerChange is the genesis's administrator's motion to add a replica, against the genesis.
func (s script) formerChange(added *process) protocol.Entry {
	entry := must(s.sign(changeMotion(these(added), nil)).Entry())
	s.truth.changes[keyOf(entry)], _ = changeOf(these(added), nil)
	s.madeEntries[keyOf(entry)] = entry
	return entry
}

func (s script) expectNobodyJoined(entries ...protocol.Entry) {
	s.t.Helper()
	s.wait(3000)
	for _, p := range s.correct() {
		for _, entry := range entries {
			if p.peer.Status().Joined.Has(keyOf(entry)) {
				s.t.Fatalf("%s is violated: %s joined an entry of kind %d", validity, p.name, keyOf(entry).Kind())
			}
		}
	}
}

func TestFormerAdministratorsGetNothingIn(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, spares: 1, candidates: 1, clients: 1})
	spare, candidate, outsider := all[3], all[4], all[5]
	s.startAll()
	s.complete(s.replaceAdministrators(all[0]))
	s.wait(1000)
	outsider.rewrite, spare.rewrite = sendNothing, sendNothing
	revocation := must(s.sign(protocol.Motion{Revoke: []protocol.Revocation{revocationOf(all[0])}}).Entry())
	stale := []protocol.Entry{s.formerChange(candidate), s.newRogue().grant, revocation}
	s.expectFailure(s.submit(all[0], &operation{kind: configure}, stale[0]), signed.ErrFormerAdministration)
	for _, to := range all[:5] {
		s.push(outsider, to, stale...)
		// One key that the network has named makes what looks like a certificate until its quorum is counted.
		s.tell(outsider, to, s.certify(valueOf(stale[0]), nil, spare.key))
	}
	s.expectNobodyJoined(stale...)
	s.complete(s.configure(all[0], these(candidate), nil))
	s.conclude()
}

func TestRacingSuccessionsLeaveBothInOfficeUntilTheNext(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3})
	s.startAll()
	s.wait(warmUp)
	first, second := s.replaceAdministrators(all[0]), s.replaceAdministrators(all[1])
	s.complete(first)
	s.complete(second)
	s.complete(s.read(all[2]))
	if inOffice := core.InOffice(all[2].peer); len(inOffice) != 2 {
		t.Fatalf("%d administrations are in office", len(inOffice))
	}
	s.complete(s.replaceAdministrators(all[2]))
	s.complete(s.revoke(all[2], protocol.Revocation{Key: s.newIdentity().Public()}))
	s.conclude()
	if inOffice := core.InOffice(all[0].peer); len(inOffice) != 1 || inOffice[0].Administrators[0] != s.administrators[3].Public() {
		t.Errorf("in office: %v", inOffice)
	}
}

// The newcomer takes itself for a member, and must still not propose the change for ever.
func TestAChangeThatASuccessionOvertookHoldsUpNobody(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, candidates: 1, clients: 1})
	newcomer, observer := all[3], all[4]
	s.startAll()
	s.wait(warmUp)
	s.only(all[:3], all[3:])
	overtaken := []*operation{s.configure(observer, these(newcomer), nil), s.configure(newcomer, these(newcomer), nil)}
	s.complete(s.replaceAdministrators(all[0]))
	s.wait(500)
	if !newcomer.peer.Status().Signing {
		t.Fatal("the newcomer has not joined the change")
	}
	s.network.blocks = nil
	for _, o := range overtaken {
		s.expectFailure(o, client.ErrOvertaken)
		s.complete(s.put(o.client))
		s.complete(s.read(o.client))
	}
	s.conclude()
}

func TestSigningAgainMintsNoNewEntry(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 1})
	s.startAll()
	terms := fullGrant(s.newIdentity().Public(), 0)
	s.complete(s.grant(all[0], terms))
	s.complete(s.replaceAdministrators(all[0]))
	size := all[0].peer.Status().Learnt.Size()
	s.complete(s.grant(all[0], terms)) // approved by the successor this time
	if after := all[0].peer.Status().Learnt.Size(); after != size {
		t.Errorf("the value grew from %d to %d", size, after)
	}
}

// A replica of a later release may sign these, and one that lags may have joined what this peer cannot yet.
func TestWhatLacksAuthorityIsNotJoinedAndConvictsNobody(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, clients: 1})
	stranger, reader := s.newIdentity(), all[3]
	laterKind := s.newEntry(s.guest, 0)
	laterKind.Header[len("rala/entry/2\x00")+len(protocol.Hash{})] = 9
	othersGrant := signed.Draft{Grant: signed.FoundingGrants(s.genesis)[0].Key.ID()}.Sign(s.genesis, protocol.Author{Identity: stranger})
	noGrant := s.genesis.NewEntry(protocol.Author{Identity: stranger}, 0, s.newSalt(), nil)
	usurper := &forger{process: &process{world: s.world, identity: stranger}}
	unapproved := usurper.signForAdministrators(must(s.sign(protocol.Motion{Grants: []protocol.GrantTerms{fullGrant(stranger.Public(), 0)}}).Entry()))
	entries := []protocol.Entry{laterKind, othersGrant, noGrant, unapproved}

	all[0].lies = true // and is not convictable
	all[0].rewrite = answerWith(all[0], all[0].key, func(_, held claim) []claim { return []claim{held.plus(entries...)} })
	s.startAll()
	s.complete(s.put(reader))
	s.complete(s.put(all[1]))
	s.expectNobodyJoined(entries...)
	if slices.ContainsFunc(s.correct(), func(p *process) bool { return len(p.peer.Proofs()) > 0 }) {
		t.Error("the replica is convicted")
	}
}

func TestANewcomerThatHasNotHeardOfTheSuccessionTakesNothingFromStrangers(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, candidates: 2, clients: 1})
	newcomer, accomplice, outsider := all[3], all[4], all[5]
	newcomer.stop()
	outsider.rewrite = sendNothing
	s.startAll()
	s.complete(s.replaceAdministrators(all[0]))
	s.only(all[:3], these(newcomer, outsider))
	stale := []protocol.Entry{s.formerChange(accomplice), s.newRogue().grant}
	newcomer.grant = must(s.sign(protocol.Motion{Grants: []protocol.GrantTerms{fullGrant(newcomer.address(), 1)}}).Grant())
	newcomer.resume()
	s.push(outsider, newcomer, stale...)
	s.wait(500)
	if joined := newcomer.peer.Status().Joined; joined.Size() > 0 {
		t.Fatalf("%s is violated: the newcomer joined %d entries that former administrators approved", validity, joined.Size())
	}
	s.network.blocks = nil
	s.complete(s.configure(all[0], these(newcomer), nil))
	s.expectNobodyJoined(stale...)
	s.conclude()
}

func TestAPieceOfAGenuineCertificateBringsNoChangeIn(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 1, candidates: 1, clients: 1})
	victim, change := all[2], s.formerChange(all[1])
	all[0].markLiar() // the script signs for it
	victim.start()
	o := s.newOutliner(victim, s.certify(valueOf(s.entriesBy(victim, 3)...), nil, all[0].key))
	o.first = new(keyOf(change))
	s.wait(200)
	if o.pieces == 0 {
		t.Fatal("no piece was asked for")
	}
	s.tell(o.process, victim, &protocol.Message{Entries: []protocol.Entry{change}})
	s.expectNobodyJoined(change)
}

// The members need the newcomer's signature. That is on a value too large to describe, so the newcomer must propose it in pieces.
func TestANewcomerHelpsToCertifyAChangeThatAMemberTookBeforeTheSuccession(t *testing.T) {
	s, all := newListedScript(t, population{replicas: 3, candidates: 1})
	unaware, newcomer := all[2], all[3]
	for _, p := range all {
		p.limits.DiffKeys = 2
	}
	r := s.newRogue()
	s.startAll()
	s.certifyThrough(r.process, all[0], r.grant)
	s.wait(1000)
	s.only(all[:2])
	s.configure(unaware, these(newcomer), nil)
	s.configure(newcomer, these(newcomer), nil)
	s.wait(10)
	for range 4 {
		_, entry := r.write(add, 0)
		s.truth.rights.revoked[r.revocation()] = true
		s.cancel(s.submit(newcomer, &operation{kind: configure}, entry))
	}
	s.complete(s.replaceAdministrators(all[0]))
	s.complete(s.revoke(all[0], r.revocation()))
	s.only(these(all[0], newcomer))
	s.wait(3000)
	all[1].stop()
	s.conclude()
	if !slices.Contains(all[0].peer.Status().Members, newcomer.id()) {
		t.Error("the change is not certified")
	}
}
