package ledger

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// A restart point is the joined value and the history as they were at one commit,
// so that a restart replays one span of records and not all of them.

// progress grows by one with each entry joined and each certificate learnt.
func (l *Ledger) progress() uint64 { return l.joined.Size() + l.positions.Size() }

// recordRestartPoint writes one if the last is a span old.
func (l *Ledger) recordRestartPoint() {
	if l.progress() < l.restartPoint+l.limits.Span {
		return
	}
	l.restartPoint = l.progress()
	var data []byte
	for _, t := range []trie.Trie{l.joined, l.learnt, l.positions} {
		data = l.store.tries.Put(data, t)
	}
	signers := slices.SortedFunc(maps.Keys(l.signedBy), signed.Hash.Compare)
	transitions := slices.SortedFunc(maps.Values(l.transitions), byPosition)
	for _, list := range [][]signed.Hash{signers, allRoots(transitions), allRoots(l.heads), l.forks} {
		data = signed.AppendHashes(binary.BigEndian.AppendUint32(data, uint32(len(list))), list)
	}
	for _, signer := range signers {
		data = l.store.tries.Put(data, l.signedBy[signer])
	}
	l.disk.set(recordKey(recordRestartPoint), data)
}

func byPosition(a, b *Certified) int { return a.position().Compare(b.position()) }

func allRoots(list []*Certified) (roots []signed.Hash) {
	for _, c := range list {
		roots = append(roots, c.Value.Root())
	}
	return roots
}

func (l *Ledger) restoreRestartPoint(_, stored []byte) error {
	tries, r := l.store.tries, layout.NewReader(stored)
	l.joined, l.learnt, l.positions = tries.Take(r), tries.Take(r), tries.Take(r)
	l.restartPoint = l.progress()
	signers, transitions, heads := readHashes(r), readHashes(r), readHashes(r)
	l.forks = readHashes(r)
	for _, signer := range signers {
		l.signedBy[signer] = tries.Take(r)
	}
	for _, root := range transitions {
		if c := l.store.get(root); c != nil {
			l.addTransition(c)
		}
	}
	for _, root := range heads {
		if c := l.store.get(root); c != nil {
			l.heads = append(l.heads, c)
		}
	}
	return r.Finish()
}

// readHashes reads a count, and that many hashes.
func readHashes(r *layout.Reader) []signed.Hash {
	count := int(r.Uint32())
	hashes, err := signed.SplitHashes(r.Take(count*len(signed.Hash{})), count)
	if err != nil {
		r.Fail(err)
	}
	return hashes
}
