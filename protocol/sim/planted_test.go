package sim

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var plant = flag.Bool("plant", false, "run TestPlantedBugs, which builds the simulator once for each bug")

// bug is an edit of the core, and the test that must fail for it.
type bug struct {
	name           string
	file, old, new string
	caughtBy       string
}

var bugs = []bug{
	{
		"a change is joined before its parent is learnt", "internal/role/admission/admissible.go",
		"if !known {\n\t\treturn needHistory, nil", "if !known {\n\t\treturn contact.Need{}, nil",
		"TestAnInventedParentBlocksNothing",
	},
	{
		"all marks count alike towards the period", "internal/signed/configuration.go",
		"periodsPerAdministeredMark = 1 << 16", "periodsPerAdministeredMark = 1",
		"TestThievesCannotEvictTheirWayToThePeriodOfTheirKeys",
	},
	{
		"proposals have no fresh nonce", "internal/role/client/round.go",
		"= c.newSalt(), ", "= signed.Salt{}, ",
		"TestRetiredReplicasCannotMisleadASleepingClient",
	},
	{
		"keys do not evolve", "internal/signed/configuration.go",
		"c.otherMarks, math.MaxUint32)", "c.otherMarks, math.MaxUint32, 0)",
		"TestRetiredReplicasCannotMisleadASleepingClient",
	},
	{
		"a quorum is of the old and the new configuration only", "internal/signed/quorum.go",
		"holdsEverySubset(base.marks, pending, signed)",
		"holdsEverySubset(base.marks, pending[:0], signed) && g.charter.Quorum.holdsEverySubset(value.marks, nil, signed)",
		"TestAQuorumHoldsEverySubsetOfThePendingChanges",
	},
	{
		"a change's parent may lie outside the base", "internal/signed/quorum.go",
		"!known || !base.changes.Covers(parent)", "!known || !value.changes.Covers(parent)",
		"TestACertificatesBaseHoldsTheParentOfEachChange",
	},
	{
		"a certificate is compared with the newest ones only", "internal/role/witness/offences.go",
		"if larger.Value.Covers(smaller.Value) {",
		"if head := w.ledger.Covering(other.Value); larger.Value.Covers(smaller.Value) || head == nil || head.Value.Root() != other.Root {",
		"TestAForkAcrossTwoReconfigurationsWhoseBranchesShareNoSigner",
	},
	{
		"a replica signs before it syncs", "internal/role/replica/answer.go",
		"signing && r.synced.Root() != joined.Root()", "false",
		"TestSeeds",
	},
	{
		"a key evolves before the value is synced", "internal/role/replica/answer.go",
		"retiring || evolving || ", "retiring || ",
		"TestSeeds",
	},
	{
		"a quorum is one too small", "internal/signed/quorum.go",
		"total.worst > 0", "total.worst > -2",
		"TestSeeds",
	},
	{
		"a put takes its height from what the peer happens to know", "internal/role/client/batch.go",
		"w.overwrites && w.ticket > c.freshThrough", "w.overwrites && w.ticket < 1",
		"TestSeeds",
	},
	{
		"a restarted replica does not recall what it signed", "internal/role/replica/guard.go",
		"isOwnLeaf && !r.ledger.OnceHeld(s.Size, s.Root)", "isOwnLeaf && false",
		"TestATamperedReplicaSignsNothingAndSaysWhy",
	},
	{
		"a put that arrives late overwrites a newer one", "internal/ledger/fold.go",
		"key.Compare(highest) > 0", "key != highest",
		"TestObjectsDoNotDependOnTheOrderOfEntries",
	},
	{
		"a restart forgets who signed the certificates before its restart point", "internal/ledger/restart_point.go",
		"l.signedBy[signer] = tries.Take(r)", "_, _ = signer, tries.Take(r)",
		"TestAForkFromLongAgoIsProvedAfterARestart",
	},
	{
		"an older read serves a put that arrived during it", "internal/role/client/operations.go",
		"max(c.freshThrough, g.freshens)", "c.lastTicket",
		"TestSeeds",
	},
	{
		"a read counts answers on a base that has been replaced", "internal/role/client/read.go",
		"if !slices.Equal(r.Base, c.ledger.Base()) {", "if false {",
		"TestSeeds",
	},
	{
		"nobody certifies the write of a client that went away", "internal/peer/peer.go",
		"\tp.healer.Tick()\n", "",
		"TestSeeds",
	},
	{
		"a read counts answers to the round before it", "internal/role/client/read.go",
		"r.number >= a.firstRound", "r.number+1 >= a.firstRound",
		"TestSeeds",
	},
	{
		"a read takes the last answer, and not the union", "internal/role/client/read.go",
		"reading.target.Union(v.Value)", "v.Value",
		"TestSeeds",
	},
	{
		"a read's quorum ignores the changes in the answers", "internal/role/client/read.go",
		"c.isUnaccusedQuorum(r.Base, reading.target,", "c.isUnaccusedQuorum(r.Base, r.Value,",
		"TestSeeds",
	},
	{
		"a majority passes for two thirds", "internal/signed/quorum.go",
		"return -2", "return -1",
		"TestSeeds",
	},
	{
		"a key is destroyed before the removal is synced", "internal/role/replica/answer.go",
		"retiring || evolving || ", "evolving || ",
		"TestSeeds",
	},
	{
		"an eviction needs no proof", "internal/role/admission/admissible.go",
		"ok && !a.ledger.Accuses(evicted)", "ok && !a.ledger.Accuses(evicted) && false",
		"TestSeeds",
	},
	{
		"cancelling a write blocks the later ones", "internal/role/client/operations.go",
		" && !slices.Contains(c.ownEntries, g)", "",
		"TestSeeds",
	},
	{
		"a stranger's read budget never comes back", "internal/contact/budget.go",
		"c.debt -= min(c.debt, share)", "c.debt -= min(c.debt, share, 0)",
		"TestSeeds",
	},
	{
		"a certificate's statements may be on different values", "internal/signed/statement.go",
		" || !Agree(&c[i], &c[0])", "",
		"TestAMalformedCertificateIsNotLearnt",
	},
	{
		"a statement may omit its base", "internal/role/witness/offences.go",
		"known && !v.Value.Covers(base)", "known && !v.Value.Covers(base) && false",
		"TestEachOffenceIsProvedTheFirstTime",
	},
	{
		"a member takes an intake while its last is open", "internal/role/admission/intake.go",
		"return open < a.ledger.Limits().OpenIntakes", "return open >= 0",
		"TestAMemberTakesOneIntakeAtATimeAndSharesIt",
	},
	{
		"an intake serves one sender until it is empty", "internal/role/admission/pool.go",
		"\t\tp.turns = append(p.turns[1:], q)\n", "",
		"TestAMemberTakesOneIntakeAtATimeAndSharesIt",
	},
	{
		"an author has no share of its own", "internal/role/admission/pool.go",
		"case p.byAuthor[authorOf(e)] >= p.limits.HeldShare:", "case false:",
		"TestAMemberTakesOneIntakeAtATimeAndSharesIt",
	},
	{
		"a change that adds no mark skips the intake", "internal/role/admission/door.go",
		"IsChangedBy(e.Change)", "IsChangedBy(e.Change) || true",
		"TestOnlyAChangeThatAddsAMarkSkipsTheIntake",
	},
	{
		"a removed replica stays a member", "internal/ledger/configuration.go",
		"!certified.IsExcluded(id) &&", "certified != nil &&",
		"TestOnlyAMemberPutsEntriesIntoAValue",
	},
	{
		"a replica whose removal is pending is no member", "internal/ledger/configuration.go",
		"!certified.IsExcluded(id) &&", "certified != nil && !joined.IsExcluded(id) &&",
		"TestAPendingReplacementHasBothReplicasAsMembers",
	},
	{
		"a member answers a proposal that it only holds", "internal/role/replica/replica.go",
		"Keys); len(missing) > 0 {\n\t\t\treturn contact.Need{Entries: slices", "Keys); len(missing) > 1 {\n\t\t\treturn contact.Need{Entries: slices",
		"TestSeeds",
	},
	{
		"an observer proposes all that it holds", "internal/role/client/value.go",
		"c.ledger.Backlog() == 0", "c.ledger.Backlog() < 1<<30",
		"TestAPileOfUncertifiedEntriesDoesNotHoldUpAnObserversReads",
	},
	{
		"members announce nothing", "internal/role/replica/announce.go",
		"return !s.equals(r.announced) &&", "return false && !s.equals(r.announced) &&",
		"TestBusyMembersAgreeInOneRoundTripWhateverAWriterDoes",
	},
	{
		"the value before an intake is signed and not recorded", "internal/role/replica/announce.go",
		"\t\tr.ledger.RecordJoined()\n", "",
		"TestTheValueBeforeAnIntakeIsSignedAndRecorded",
	},
	{
		"each peer keeps the first base that it learnt", "internal/ledger/transitions.go",
		" && byPosition(known, c) <= 0", "",
		"TestMembersComeToNameTheSameBase",
	},
	{
		"an overheard statement serves a read", "internal/role/client/reply.go",
		"if r := c.roundOf(v.Statement); r != nil {\n\t\tr.addAnswer", "if r := c.current; r != nil {\n\t\tr.addAnswer",
		"TestSeeds",
	},
	{
		"a member may bring new entries without end", "internal/role/admission/offers.go",
		"case share <= 1 || unasked == 0:", "case share >= 0:",
		"TestAMemberThatSplitsTheOthersSlowsThemOnly",
	},
	{
		"a member beyond its allowance waits for ever", "internal/role/admission/offers.go",
		">= share*waitTicks:", ">= share*waitTicks*1e9:",
		"TestBacklogsFromBeforeAnUpgradeAreCertified",
	},
	{
		"a large value waits for a pause in the certificates", "internal/role/admission/offers.go",
		"case !used.tookPiece && ", "case false && ",
		"TestBacklogsFromBeforeAnUpgradeAreCertified",
	},
	{
		"a client's write always waits for its last entry", "internal/role/client/overlap.go",
		"len(c.ownEntries) < c.ledger.Limits().Overlap", "len(c.ownEntries) < 1",
		"TestABusyClientDoesNotWaitForItsEarlierOperations",
	},
	{
		"an entry overlaps one whose caller gave up", "internal/role/client/overlap.go",
		"return g.isAbandoned", "return false",
		"TestAWriteIsHigherThanOneThatItsCallerGaveUp",
	},
	{
		"a resend asks the agent alone", "internal/role/client/audience.go",
		"case c.pace.last == timedOut || ", "case c.pace.last == timedOut && c.isInCrowd():\n\t\treturn onlyAgent\n\tcase ",
		"TestASilentAgentCostsOneResend",
	},
	{
		"a client takes an agent among members of release 1", "internal/role/client/audience.go",
		"!hadQuorum && c.isUnaccusedQuorum(r.Base, r.Value, r.crowded)", "!hadQuorum",
		"TestEveryRoundAsksAllWhereAQuorumIsOfRelease1",
	},
	{
		"a member only announces to members of release 1", "internal/role/client/audience.go",
		" && c.quorumAnnounces", "",
		"TestEveryRoundAsksAllWhereAQuorumIsOfRelease1",
	},
	{
		"a gathering lasts though the whole crowd has come", "internal/role/admission/crowd.go",
		" && len(a.held.queues) < a.crowd.expected", "",
		"TestACrowdWritesInStepAndAsksLittle",
	},
	{
		"a gathering waits for a client that has gone", "internal/role/admission/crowd.go",
		" && a.now < a.crowd.began+gatherTicks", "",
		"TestAGatheringEndsThoughAClientStaysAway",
	},
	{
		"a member proposes only the first piece of its backlog", "internal/role/client/backlog.go",
		"c.turns.taken%pieces", "pieces-pieces",
		"TestSeeds",
	},
	{
		"a certificate brings no new piece of a backlog", "internal/role/client/pace.go",
		"case c.hasLargeBacklog() && ", "case false && ",
		"TestAQuorumWorksOffAnotherMembersBacklogWithoutWaiting",
	},
	{
		"a statement in outline never counts", "internal/ledger/diff.go",
		"if signed.IsOutline(d, l.joined.Root()) {", "if false {",
		"TestSeeds",
	},
	{
		"pieces are fetched for a certificate that has no quorum", "internal/role/learner/pieces.go",
		"l.checkQuorum(a.Certificate, base, changes)", "nil",
		"TestMadeUpPiecesCostNoMoreThanAQuorumHasSigned",
	},
	{
		"every stranger may have a value assembled", "internal/contact/assembly.go",
		"if t.ledger.IsMember(from.Key) {", "if true {",
		"TestMadeUpPiecesCostNoMoreThanAQuorumHasSigned",
	},
	{
		"a cut may name a value that has one", "internal/ledger/cuts.go",
		"case len(l.cutsIn(c.Value, r)) > 0:", "case false:",
		"TestSeedsOfVersion2",
	},
	{
		"only one cut makes an entry count", "internal/ledger/settled.go",
		"cuts := l.cutsIn(l.settled, r)", "cuts := l.cutsIn(l.settled, r)[:1]",
		"TestAnEntryCountsIfAnyCutHoldsIt",
	},
	{
		"any cut settles a revocation", "internal/ledger/cuts.go",
		"return cutValue.Has(r.key) })", "return true })",
		"TestACutForABranchDoesNotSettleARevocation",
	},
	{
		"an unsettled value is folded", "internal/ledger/settled.go",
		"(l.IsForked() || l.AwaitsCut()) {\n\t\treturn", "l.IsForked() {\n\t\treturn",
		"TestSeedsOfVersion2",
	},
	{
		"no cut is owed for a branch", "internal/ledger/cuts.go",
		"return len(r.lacking) > 0 || !l.isSettledIn", "return !l.isSettledIn",
		"TestAWriteAcknowledgedOnABranchThatLackedTheRevocationCounts",
	},
	{
		"an operation finishes while a cut is owed", "internal/ledger/settled.go",
		" && !l.OwesCut()", "",
		"TestAPeerThatOwesACutFoldsAndFinishesNothing",
	},
	{
		"an entry that was dormant in its cut counts", "internal/ledger/settled.go",
		"withoutDormant(l.valueOf(l.rights.cuts[key].Root)).Has(entry)", "l.valueOf(l.rights.cuts[key].Root).Has(entry)",
		"TestSeedsOfVersion2",
	},
	{
		"the fold ignores scopes", "internal/ledger/fold.go",
		"grant == nil || scope.Allows", "true || scope.Allows",
		"TestSeedsOfVersion2",
	},
	{
		"a void write is acknowledged", "internal/role/client/refused.go",
		"|| c.ledger.Counts(g.entry) {", "|| true {",
		"TestSeedsOfVersion2",
	},
	{
		"a read waits for an entry that the members refuse", "internal/role/client/refused.go",
		"\t\tg.target = union\n", "",
		"TestOneMembersRefusedEntryStarvesNoRead",
	},
	{
		"one statement brings in former administrators' change", "internal/role/learner/learner.go",
		"return !l.needsQuorumOf(base) ||", "return true ||",
		"TestFormerAdministratorsGetNothingIn",
	},
	{
		"a newcomer takes a stranger's word for a change", "internal/role/admission/door.go",
		"a.ledger.IsMember(a.self) || a.ledger.IsMember(sender)", "true",
		"TestANewcomerThatHasNotHeardOfTheSuccessionTakesNothingFromStrangers",
	},
	{
		"a change is joined for being in a piece", "internal/role/learner/pieces.go",
		"if l.needsQuorumOf(base) {", "if false {",
		"TestAPieceOfAGenuineCertificateBringsNoChangeIn",
	},
	{
		"strangers are served", "internal/role/catchup/readers.go",
		"last.Size() == 0 {", "last = u.ledger.Learnt(); last.Size() == 0 {",
		"TestSeedsOfVersion2",
	},
}

// planted returns the path of the file that a bug is in, and its text with the bug.
func (b bug) planted(t *testing.T) (path, text string) {
	path = must(filepath.Abs(filepath.Join("..", b.file)))
	source := string(must(os.ReadFile(path)))
	if n := strings.Count(source, b.old); n != 1 {
		t.Fatalf("%s holds %q %d times; move the bug to where that rule is now", b.file, b.old, n)
	}
	return path, strings.Replace(source, b.old, b.new, 1)
}

var complaint = regexp.MustCompile(`(?m)^\s+\w+_test\.go:\d+: (.*)$`)

// The bugs reach the compiler through an overlay, so the core has no switch for any of them.
func TestPlantedBugs(t *testing.T) {
	for _, b := range bugs {
		t.Run(b.name, func(t *testing.T) {
			path, text := b.planted(t)
			if !*plant {
				t.Skip("the bug still fits its file; -plant builds it")
			}
			t.Parallel()
			patched, overlay := filepath.Join(t.TempDir(), "planted.go"), filepath.Join(t.TempDir(), "overlay.json")
			must(0, os.WriteFile(patched, []byte(text), 0o600))
			must(0, os.WriteFile(overlay, must(json.Marshal(map[string]map[string]string{"Replace": {path: patched}})), 0o600))
			output, _ := exec.CommandContext(t.Context(), "go", "test", "-overlay", overlay, "-vet=off", "-run", "^"+b.caughtBy+"$", ".").CombinedOutput()
			found := complaint.FindSubmatch(output)
			if found == nil || !strings.Contains(string(output), "--- FAIL: "+b.caughtBy) {
				t.Fatalf("%s does not catch it:\n%s", b.caughtBy, output)
			}
			t.Logf("%s: %s", b.caughtBy, found[1])
		})
	}
}
