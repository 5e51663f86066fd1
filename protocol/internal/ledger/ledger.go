// Package ledger is what a peer has stored: its entries, the certified values, key
// chains, proofs, the objects and the journal. It alone knows the disk's records.
//
// It uses package signed, and knows nothing of messages or of other peers. It does
// not judge what it is given: the roles decide what to join, learn and keep. It
// keeps these invariants:
//
//   - The joined value only grows, and every entry in it is stored whole.
//   - Every certified value lies within the joined value. Their union is the learnt value.
//   - The objects are the fold of the settled value, and a fold is never undone. That is the learnt
//     value, except while a revocation awaits a cut or, where grants can be revoked, a fork its join.
//   - All that was stored since the last [Ledger.Commit] reaches the disk in one atomic
//     commit. So after a crash the first three still hold, for some earlier commit.
//   - The first error is final. After it a method may return anything harmless,
//     nothing more is written, and the peer sends nothing. So callers check once,
//     at the commit, and not at every read.
//
// Old history lives on the disk, and is read back when it is needed. A question
// may therefore fill a cache, and use up the read budget that [Ledger.ChargeReads] has set.
// A method that gives up when that runs out says so.
package ledger

import (
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Ledger is one peer's stored state. It is not safe for concurrent use.
type Ledger struct {
	*History // the certificates

	genesis *signed.Genesis
	limits  limits.Limits
	disk    *stagedDisk
	objects Folder // may be nil

	joined   trie.Trie // the entries that the peer has taken into its value
	recorded trie.Trie // the joined value when it was last recorded
	recent   entryCache
	changes  map[trie.Key]*signed.Change // all that are joined
	configs  map[signed.Hash]*signed.Configuration

	rights    rights
	unsettled trie.Trie // the learnt revocations that await a cut
	settled   trie.Trie
	void      trie.Trie // the entries of the settled value that are awake, and that a revocation keeps from counting
	invited   map[signed.PeerKey]bool

	members        []Member // a cache
	membersVersion uint64

	chains chainStore
	proofs map[signed.ReplicaID]*signed.Proof

	restartPoint uint64 // the progress at which the last one was written
	journalEnd   Cursor
	news         News
}

// News is what a ledger has gained since it was last asked.
type News struct {
	Learnt  []Learnt
	Accused []*signed.Proof
	Applied int // the operations that it folded
}

// Open restores a ledger from a disk, which may be empty.
func Open(g *signed.Genesis, disk Disk, objects Folder, caps limits.Limits) (*Ledger, error) {
	staged := &stagedDisk{disk: disk}
	l := &Ledger{
		History: newHistory(staged, caps.Span),
		genesis: g,
		limits:  caps,
		disk:    staged,
		objects: objects,
		changes: map[trie.Key]*signed.Change{},
		configs: map[signed.Hash]*signed.Configuration{},
		rights:  newRights(g),
		invited: map[signed.PeerKey]bool{},
		chains:  newChainStore(staged),
		proofs:  map[signed.ReplicaID]*signed.Proof{},
	}
	if err := l.restore(); err != nil {
		return nil, err
	}
	return l, nil
}

// Genesis returns the genesis of the ledger's network.
func (l *Ledger) Genesis() *signed.Genesis { return l.genesis }

// Limits returns the peer's limits.
func (l *Ledger) Limits() *limits.Limits { return &l.limits }

// Commit writes all that was stored since the last commit. With sync, it returns once that would outlast a power cut.
func (l *Ledger) Commit(sync bool) error {
	l.RecordJoined()
	l.recordRestartPoint()
	return l.disk.commit(sync)
}

// IsSynced reports whether every commit so far would outlast a power cut.
func (l *Ledger) IsSynced() bool { return !l.disk.unsynced }

// Tick makes the next commit sync what earlier ones did not.
func (l *Ledger) Tick() {
	if l.disk.unsynced {
		l.disk.syncNext = true
	}
}

// Err returns the error that ended the ledger's use, or nil.
func (l *Ledger) Err() error { return l.disk.err }

// Fail ends the ledger's use, and with it the peer's.
func (l *Ledger) Fail(err error) { l.disk.fail(err) }

// TakeNews returns the news, and starts to collect anew.
func (l *Ledger) TakeNews() News {
	news := l.news
	l.news = News{}
	return news
}

// ChargeReads adds each later read of old history to debt. With nil, reads are free.
func (l *Ledger) ChargeReads(debt *uint64) { l.disk.debt = debt }

// ShouldPause reports whether the debt being charged is so high that no new request should start.
func (l *Ledger) ShouldPause() bool { return l.disk.owesMoreThan(l.limits.PauseAtReads) }

// IsOverBudget reports whether the debt being charged is so high that work must stop, even half-way.
func (l *Ledger) IsOverBudget() bool { return l.disk.owesMoreThan(l.limits.StopAtReads) }
