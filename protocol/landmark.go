package protocol

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// A landmark is the joined value and the history as they were at one commit,
// so that a restart replays one span of records and not all of them.

// progress grows by one with each entry joined and each certificate learnt.
func (p *Peer) progress() uint64 { return p.joined.Size() + p.history.places.Size() }

func (p *Peer) stageLandmark() {
	h := &p.history
	if p.progress() < p.landmark+h.span {
		return
	}
	p.landmark = p.progress()
	var data []byte
	for _, t := range []trie.Trie{p.joined, h.learnt, h.places} {
		data = h.shelf.Put(data, t)
	}
	signers := slices.SortedFunc(maps.Keys(h.signed), Hash.Compare)
	transitions := slices.SortedFunc(maps.Values(h.transitions), func(a, b *certified) int { return a.place().Compare(b.place()) })
	for _, list := range [][]Hash{signers, allRoots(transitions), allRoots(h.heads), h.forks} {
		data = append(binary.BigEndian.AppendUint32(data, uint32(len(list))), joinHashes(list)...)
	}
	for _, signer := range signers {
		data = h.shelf.Put(data, h.signed[signer])
	}
	p.disk.set(record(recordLandmark), data)
}

func allRoots(list []*certified) (roots []Hash) {
	for _, c := range list {
		roots = append(roots, c.value.Root())
	}
	return roots
}

func (p *Peer) restoreLandmark(_, stored []byte) error {
	h, r := &p.history, layout.NewReader(stored)
	p.joined, h.learnt, h.places = h.shelf.Take(r), h.shelf.Take(r), h.shelf.Take(r)
	p.landmark = p.progress()
	var d decoder
	readList := func() []Hash {
		size := len(Hash{})
		return split(&d, "roots", r.Take(size*int(r.Uint32())), size, len(stored), func(b []byte) Hash { return Hash(b) })
	}
	signers, transitions, heads := readList(), readList(), readList()
	h.forks = readList()
	for _, signer := range signers {
		h.signed[signer] = h.shelf.Take(r)
	}
	for _, root := range transitions {
		if c := h.need(root); c != nil {
			h.addTransition(c)
		}
	}
	for _, root := range heads {
		if c := h.need(root); c != nil {
			h.heads = append(h.heads, c)
		}
	}
	return errors.Join(r.Finish(), d.err)
}
