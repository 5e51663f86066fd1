package protocol

import (
	"encoding/binary"
	"maps"
	"strings"
	"sync"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/attest"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// honestReceipts are what real peers of version 2 give.
var honestReceipts = sync.OnceValue(func() map[string]*Receipt {
	g := testGenesis(version2)
	c := newCluster(g)
	c.letKeysEvolve()
	submit := func(e Entry) Entry {
		must(c.peers[0].Submit(e))
		c.run()
		return e
	}
	receiptOf := func(e Entry) *Receipt {
		return must(must(c.peers[1].Attest([]Origin{{Entry: keyOf(e)}})).Complete(c.disks[1]))
	}
	receipts := map[string]*Receipt{"receipt": receiptOf(submit(writeUnder(g, alice, aliceTerms, 0, encodedOperation(opPut, "colour", "green"))))}

	succession, next := handOver(g)
	submit(succession)
	submit(enacted(g, Motion{Administration: next, Grants: []GrantTerms{bobTerms}}, successors...))
	added := submit(writeUnder(g, bob, bobTerms, 3, encodedOperation(opSetAdd, "shared/revoked", "0A"), encodedOperation(opPut, "bob/k", "v")))
	receipts["receipt-granted-by-successors"] = receiptOf(added)

	submit(enacted(g, Motion{Administration: next, Revoke: []Revocation{signed.RevocationOf(&bobTerms)}}, successors...))
	receipts["receipt-held-by-a-cut"] = receiptOf(added)
	return receipts
})

// A trial is a receipt that a quorum has signed, with a part of each verifier's refusal. Both are empty if it holds.
type trial struct {
	receipt            *Receipt
	inGo, inJavaScript string
}

var bobsPut = encodedOperation(opPut, "bob/k", "v")

// underGrant certifies a grant and a write, and shows the one as the authority of the other.
func underGrant(g *Genesis, grant, write Entry) *Receipt {
	s := (&rubberStamp{genesis: g}).certify(grant, write)
	return s.receipt(write, s.unrevoked(grant))
}

func scopeTrials(g *Genesis) map[string]trial {
	grant := enacted(g, Motion{Grants: []GrantTerms{bobTerms}}, founders...)
	allowed := func(operations ...[]byte) trial {
		return trial{receipt: underGrant(g, grant, writeUnder(g, bob, bobTerms, 0, operations...))}
	}
	outside := func(operations ...[]byte) trial {
		return trial{allowed(operations...).receipt, "outside the writer's scopes", "outside its writer's scopes"}
	}
	number := func(n int64) string { return string(binary.BigEndian.AppendUint64(nil, uint64(n))) }
	reader := GrantTerms{Key: bob.Public()}
	readOnly := underGrant(g, enacted(g, Motion{Grants: []GrantTerms{reader}}, founders...), writeUnder(g, bob, reader, 0))
	return map[string]trial{
		"in-scope":                allowed(bobsPut, encodedOperation(opDelete, "bob/", ""), encodedOperation(99, "bob/later", "")),
		"empty":                   allowed(),
		"add-only-adds":           allowed(encodedOperation(opSetAdd, "shared/s", "e"), encodedOperation(opPropose, "shared/l", "v")),
		"add-only-raises":         allowed(encodedOperation(opCounterAdd, "shared/c", number(1)), encodedOperation(opMaxPut, "shared/m", number(-1))),
		"outside-its-scope":       outside(encodedOperation(opPut, "alice/k", "v")),
		"partly-outside":          outside(bobsPut, encodedOperation(opSetAdd, "Bob/k", "v")),
		"name-shorter":            outside(encodedOperation(opPut, "bob", "/k")),
		"name-cut-short":          outside(bobsPut[:9]),
		"no-kind":                 outside([]byte{}),
		"add-only-removal":        outside(encodedOperation(opSetRemove, "shared/revoked", "0A")),
		"add-only-put":            outside(encodedOperation(opPut, "shared/k", "v")),
		"add-only-delete":         outside(encodedOperation(opDelete, "shared/k", "")),
		"add-only-offer":          outside(encodedOperation(opOffer, "shared/a", number(1))),
		"add-only-later-kind":     outside(encodedOperation(99, "shared/k", "")),
		"add-only-zero":           outside(encodedOperation(opCounterAdd, "shared/c", number(0))),
		"add-only-decrement":      outside(encodedOperation(opCounterAdd, "shared/c", number(-1))),
		"add-only-number-too-few": outside(encodedOperation(opCounterAdd, "shared/c", "\x01")),
		"read-only":               {readOnly, "read-only", "read-only"},
	}
}

func grantTrials(g *Genesis) map[string]trial {
	grant, alices := signed.NewGrantEntry(g, &bobTerms), signed.NewGrantEntry(g, &aliceTerms)
	write := writeUnder(g, bob, bobTerms, 0, bobsPut)
	as := func(administration Hash, signers ...keys.Identity) *Receipt {
		return underGrant(g, approvedAs(g, grant, administration, signers...), write)
	}
	wider := bobTerms
	wider.Scopes = aliceTerms.Scopes
	approvedWider := enacted(g, Motion{Grants: []GrantTerms{wider}}, founders...)
	elsewhere := approvedAs(testGenesis(version2, func(c *Charter) { c.Name = "other" }), grant, Hash{}, founders...)
	succession, next := handOver(g)
	afterSuccession := func(grant Entry) *Receipt {
		s := (&rubberStamp{genesis: g}).certify(succession).certify(grant, write)
		return s.receipt(write, s.unrevoked(grant))
	}
	const lacks = "lacks the administrators' signatures"
	return map[string]trial{
		"approved":               {receipt: as(Hash{}, founders...)},
		"approved-by-all":        {receipt: as(Hash{}, administrator, identity(102), identity(103))},
		"approved-by-successors": {receipt: afterSuccession(approvedAs(g, grant, next.ID, successors...))},
		"approved-by-former":     {receipt: afterSuccession(approvedAs(g, grant, Hash{}, founders...))},
		"unapproved-grant":       {as(Hash{}, administrator, bob), lacks, lacks},
		"too-few-approve":        {as(Hash{}, administrator), lacks, lacks},
		"one-approves-twice":     {as(Hash{}, administrator, administrator), "out of order", "malformed"},
		"no-approval":            {underGrant(g, grant, write), "lacks the administrators' approval", "no approval"},
		"no-succession":          {as(next.ID, successors...), "not known to have held office", "not known to have held office"},
		"former-as-successors":   {afterSuccession(approvedAs(g, grant, next.ID, founders...)), lacks, lacks},
		"approved-elsewhere":     {underGrant(g, elsewhere, write), "does not match", "is wrong"},
		"anothers-approval":      {underGrant(g, Entry{Header: grant.Header, Body: approvedWider.Body}, write), "lacks the", "of something else"},
		"not-the-named-grant":    {underGrant(g, approvedWider, write), "not the one that it names", "not the one that the entry names"},
		"another-keys-grant":     {underGrant(g, alices, writeUnder(g, bob, aliceTerms, 0, bobsPut)), "not its author's", "another key's"},
		"no-authority":           {(&rubberStamp{genesis: g}).certify(write).receipt(write, nil), "lacks its writer's", "lacks its writer's"},
	}
}

func revocationTrials(g *Genesis) map[string]trial {
	ended := signed.RevocationOf(&bobTerms)
	grant, revocation := enacted(g, Motion{Grants: []GrantTerms{bobTerms}}, founders...), enacted(g, Motion{Revoke: []Revocation{ended}}, founders...)
	// The cut's value has five entries, and the planted one wakes in the next.
	early, planted, late := writeUnder(g, bob, bobTerms, 4, bobsPut), writeUnder(g, bob, bobTerms, 5, bobsPut), writeUnder(g, bob, bobTerms, 0, bobsPut)
	s := (&rubberStamp{genesis: g}).certify(grant, revocation, early, planted, writeUnder(g, alice, aliceTerms, 0))
	atCut, withLate := s.value, s.value.Union(valueOf(late))
	cutOf := func(r Revocation, root Hash, size uint64) Entry {
		return signed.NewCutEntry(g, signed.Cut{Revocation: r, Root: root, Size: size})
	}
	cut, uncertified := cutOf(ended, atCut.Root(), atCut.Size()), cutOf(ended, withLate.Root(), withLate.Size())
	otherGeneration := cutOf(Revocation{Key: bob.Public()}, withLate.Root(), withLate.Size())
	otherKey := cutOf(Revocation{Key: alice.Public(), Generation: 1}, withLate.Root(), withLate.Size())
	s.certify(late, cut, otherGeneration, otherKey)

	both, otherPath := s.cutBy(grant, cut, atCut, early), s.unrevoked(grant)
	both.Unrevoked, otherPath.Unrevoked = s.unrevoked(grant).Unrevoked, new(s.value.Prove(keyOf(grant)))
	const void = "neither that its grant was unrevoked"
	return map[string]trial{
		"before-the-cut":         {receipt: s.receipt(early, s.cutBy(grant, cut, atCut, early))},
		"void":                   {s.receipt(late, s.cutBy(grant, cut, atCut, late)), void, "revoked writer's entry present"},
		"void-called-unrevoked":  {s.receipt(late, s.unrevoked(grant)), void, "revocation absent"},
		"void-by-another-path":   {s.receipt(late, otherPath), void, "revocation absent"},
		"void-without-paths":     {s.receipt(late, &Authority{Grant: grant.Header, Approval: grant.Body}), void, "neither"},
		"dormant-in-its-cut":     {s.receipt(planted, s.cutBy(grant, cut, atCut, planted)), void, "dormant"},
		"uncertified-cut":        {s.receipt(late, s.cutBy(grant, uncertified, withLate, late)), void, "the cut present"},
		"cut-of-a-generation":    {s.receipt(late, s.cutBy(grant, otherGeneration, withLate, late)), void, "for another grant"},
		"cut-of-another-key":     {s.receipt(late, s.cutBy(grant, otherKey, withLate, late)), void, "for another grant"},
		"revocation-as-a-cut":    {s.receipt(late, s.cutBy(grant, revocation, withLate, late)), void, "wrong kind"},
		"both-cut-and-unrevoked": {s.receipt(early, both), void, "does not need"},
	}
}

func changeTrials(g *Genesis) map[string]trial {
	write, grant := writeUnder(g, alice, aliceTerms, 0, bobsPut), signed.NewGrantEntry(g, &aliceTerms)
	succession, next := handOver(g)
	after := func(changes ...Entry) *Receipt {
		s := &rubberStamp{genesis: g}
		for _, change := range changes {
			s.certify(change)
		}
		return s.certify(write).receipt(write, s.unrevoked(grant))
	}
	parent := (&rubberStamp{genesis: g}).certify(succession).parent()
	spare := func(parent []Hash) Entry {
		return must(g.NewChange(parent, []Mark{Reserve(Card{ReplicaKey: identity(7).Public(), PeerKey: identity(8).Public()})}, founders...))
	}
	second := func(replaces ...Hash) Entry {
		s := &Succession{Replaces: replaces, Threshold: 1, Administrators: []keys.PublicKey{bob.Public()}}
		return enacted(g, Motion{Administration: next, Parent: parent, Succession: s}, successors...)
	}
	const lacks, unknown, inexact = "lacks the administrators' signatures", "not known to have held office", "does not replace exactly"
	return map[string]trial{
		"changed-by-successors":    {receipt: after(succession, approvedAs(g, spare(parent), next.ID, successors...))},
		"change-raced-succession":  {receipt: after(succession, spare(nil))},
		"two-successions":          {receipt: after(succession, second(next.ID))},
		"unapproved-change":        {after(approvedAs(g, spare(nil), Hash{}, administrator, bob)), lacks, lacks},
		"change-without-approval":  {after(Entry{Header: spare(nil).Header}), "lacks the administrators' approval", "no approval"},
		"changed-by-former":        {after(succession, spare(parent)), "have been replaced", "had been replaced"},
		"changed-before-in-office": {after(succession, approvedAs(g, spare(nil), next.ID, successors...)), unknown, unknown},
		"self-appointed":           {after(approvedAs(g, succession, next.ID, successors...)), unknown, unknown},
		"replaces-the-wrong-ones":  {after(succession, second(Hash{})), inexact, inexact},
		"replaces-too-many":        {after(succession, second(Hash{}, next.ID)), inexact, inexact},
		"uncertified-parent":       {after(spare(parent)), "parent is not certified", "parent is not an earlier"},
	}
}

var trials = sync.OnceValue(func() map[string]trial {
	g, all := testGenesis(version2), map[string]trial{}
	for _, some := range []map[string]trial{scopeTrials(g), grantTrials(g), revocationTrials(g), changeTrials(g)} {
		maps.Copy(all, some)
	}
	return all
})

func examplesV2() map[string][]byte {
	g := testGenesis(version2)
	files := map[string][]byte{"genesis.json": g.JSON(), "valid-forgery.json": trueProofs(g)["forgery"].JSON()}
	files["invalid-forgery-of-a-later-kind.json"] = forgeriesOf(g, headerOfKind(g, 200, 7, []byte("anything")))[0].JSON()
	for name, receipt := range honestReceipts() {
		files["valid-"+name+".json"] = receipt.JSON()
	}
	for _, name := range []string{
		"void", "dormant-in-its-cut", "outside-its-scope", "add-only-removal", "another-keys-grant", "unapproved-grant", "unapproved-change",
	} {
		files["invalid-receipt-"+name+".json"] = trials()[name].receipt.JSON()
	}
	return files
}

func TestAReceiptHoldsOnlyForAWriteThatCounts(t *testing.T) {
	g := testGenesis(version2)
	for name, trial := range trials() {
		t.Run(name, func(t *testing.T) {
			err := verdictOf(g, trial.receipt.JSON())
			if trial.inGo != "" {
				wantError(t, err, trial.inGo)
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestJavaScriptRefusesAWriteThatDoesNotCountForTheSameCause(t *testing.T) {
	needNode(t)
	files := map[string][]byte{"genesis.json": testGenesis(version2).JSON()}
	for name, trial := range trials() {
		files[name+".json"] = trial.receipt.JSON()
	}
	for name, verdict := range judgeInBoth(t, files) {
		if want := trials()[strings.TrimSuffix(name, ".json")].inJavaScript; !strings.Contains(verdict.Refusal, want) {
			t.Errorf("%s: got %q, want %q", name, verdict.Refusal, want)
		}
	}
}

func TestAReceiptNamesTheWriterAndTheTime(t *testing.T) {
	g := testGenesis(version2)
	writers := map[string]string{"receipt": "alice", "receipt-granted-by-successors": "bob", "receipt-held-by-a-cut": "bob"}
	files := map[string][]byte{"genesis.json": g.JSON()}
	for name, writer := range writers {
		receipt := honestReceipts()[name]
		entry, hasCut := must(receipt.Verify(g)).Entries[0], len(receipt.Entries[0].Authority.Cut) > 0
		if entry.Writer != writer || entry.UnixMilli != exampleUnixMilli || hasCut != strings.HasSuffix(name, "cut") {
			t.Errorf("%s: %q wrote at %d, and it has a cut: %t", name, entry.Writer, entry.UnixMilli, hasCut)
		}
		files[name+".json"] = receipt.JSON()
	}
	needNode(t)
	for name, verdict := range judgeInBoth(t, files) {
		if got := verdict.Entries[0]; got.Writer != writers[strings.TrimSuffix(name, ".json")] || got.Time != "2026-09-21T14:13:20.123Z" {
			t.Errorf("%s: JavaScript shows %v", name, got)
		}
	}
}

func TestWhereWritersAreOpenAReceiptHasATimeAndNoGrant(t *testing.T) {
	g := testGenesis(func(c *Charter) { c.Version = 2 })
	files, times := map[string][]byte{"genesis.json": g.JSON()}, map[string]string{}
	const lastOfYear9999 = 253_402_300_799_999
	for name, c := range map[string]struct {
		claimed, shown int64
		text           string
	}{"none.json": {}, "last.json": {lastOfYear9999, lastOfYear9999, "9999-12-31T23:59:59.999Z"}, "beyond.json": {claimed: lastOfYear9999 + 1}} {
		e := signed.NewEntryAt(g, writer, c.claimed, 0, Salt{}, [][]byte{bobsPut})
		receipt := (&rubberStamp{genesis: g}).certify(e).receipt(e, nil)
		if got := must(receipt.Verify(g)).Entries[0]; got.UnixMilli != c.shown || got.Writer != "" {
			t.Errorf("%s: %q wrote at %d", name, got.Writer, got.UnixMilli)
		}
		files[name], times[name] = receipt.JSON(), c.text
	}
	e := writeUnder(g, bob, bobTerms, 0, bobsPut)
	files["grant.json"] = (&rubberStamp{genesis: g}).certify(e).receipt(e, nil).JSON()
	files["authority.json"] = underGrant(g, approvedAs(g, signed.NewGrantEntry(g, &bobTerms), Hash{}, administrator), e).JSON()
	wantError(t, verdictOf(g, files["grant.json"]), "the network has none")
	wantError(t, verdictOf(g, files["authority.json"]), "has one where none is needed")
	needNode(t)
	verdicts := judgeInBoth(t, files)
	for name, want := range times {
		if got := verdicts[name].Entries[0].Time; got != want {
			t.Errorf("%s: JavaScript shows the time %q", name, got)
		}
	}
}

// Whoever holds former administrators' keys can sign any number of overlapping changes. Trying their 2^40 subsets would never end.
func TestOnlyAQuorumCausesASearchOfTheSubsets(t *testing.T) {
	g := testGenesis(version2)
	var changes []Entry
	for n := range byte(40) {
		marks := []Mark{Remove(members()[2].card().ID()), Add(Card{ReplicaKey: PeerKey{n, 1}, PeerKey: PeerKey{n, 2}})}
		changes = append(changes, must(g.NewChange(nil, marks, founders...)))
	}
	value, key := valueOf(changes...), must(keys.NewEvolving(seeded(50)))
	must(0, key.Evolve(41<<16))
	certificate := attest.NewAttestation(g, value, changes)
	certificate.Statements = []Testimony{member{members()[0].identity, fixedKey{key}}.testify(g, value, value)}
	_, err := attest.NewLineage(g).Follow(&certificate)
	wantError(t, err, "no quorum")
}
