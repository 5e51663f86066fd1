package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"

	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// defaultSpan is how much history lies between two values that are stored whole, in entries and certificates.
const defaultSpan = 256

// files keeps the certificates on the disk, and those in use in memory. Most
// values are stored as a diff, and about one in each span whole, on the shelf.
type files struct {
	disk       *stagedDisk
	shelf      *trie.Shelf
	span       uint64
	young, old map[Hash]*certified
}

// branches is the part of the disk that the shelf has.
type branches struct{ disk *stagedDisk }

func (b branches) Load(name []byte) []byte  { return b.disk.recall(record(recordBranch, name)) }
func (b branches) Save(name, branch []byte) { b.disk.set(record(recordBranch, name), branch) }
func (b branches) Fail(err error)           { b.disk.fail(err) }

func newFiles(disk *stagedDisk, span uint64) files {
	return files{disk: disk, shelf: trie.NewShelf(branches{disk}), span: span, young: map[Hash]*certified{}}
}

// sweep frees what is out of use. It runs when all that was shelved has been committed.
func (f *files) sweep() { f.shelf.Sweep(int(f.span * f.span / 16)) }

func (f *files) remember(c *certified) *certified {
	if uint64(len(f.young)) >= f.span {
		f.old, f.young = f.young, make(map[Hash]*certified, f.span)
	}
	f.young[c.value.Root()] = c
	return c
}

// file stores the certificate that the peer learnt as its nth.
func (f *files) file(c *certified, n uint64) {
	index := binary.BigEndian.AppendUint64(nil, n)
	if c.replay = f.replayCost(c.Value); c.replay >= f.span {
		index, c.replay = f.shelf.Put(index, c.value), 0
	}
	root := c.value.Root()
	f.disk.set(numbered(recordCertificate, n), marshal(c.toWire()))
	f.disk.set(record(recordIndex, root[:]), index)
	f.remember(c)
}

func (f *files) replayCost(d Diff) uint64 {
	cost := 1 + uint64(len(d.Keys))
	for _, root := range d.Anchors {
		if anchor := f.need(root); anchor != nil {
			cost += anchor.replay
		}
	}
	return cost
}

func (f *files) inMemory(root Hash) *certified {
	if c, ok := f.young[root]; ok {
		return c
	}
	if c, ok := f.old[root]; ok {
		return f.remember(c)
	}
	return nil
}

// find returns nil for a value that is not certified.
func (f *files) find(root Hash) *certified {
	if c := f.inMemory(root); c != nil || root == (Hash{}) {
		return c
	}
	d, index, found := f.read(root)
	if !found {
		return nil
	}
	// What has left memory is too old to be news by gossip.
	c := &certified{Decision: d, relayed: true}
	if index.Len() > 0 {
		c.value = f.shelf.Take(index)
	} else {
		c.value = trie.Of(d.Value.Keys...)
		for _, anchor := range d.Value.Anchors {
			if a := f.need(anchor); a != nil {
				c.value = c.value.Union(a.value)
			}
		}
		c.replay = f.replayCost(d.Value)
	}
	if c.value.Root() != root {
		f.damaged(root, errors.New("it does not give its root"))
		return nil
	}
	return f.remember(c)
}

// need is find for a value that is known to be certified. It returns nil only once the disk has failed.
func (f *files) need(root Hash) *certified {
	c := f.find(root)
	if c == nil {
		f.damaged(root, errors.New("it is missing"))
	}
	return c
}

// read also returns the rest of the value's index record.
func (f *files) read(root Hash) (d Decision, index *layout.Reader, found bool) {
	stored := f.disk.recall(record(recordIndex, root[:]))
	if stored == nil {
		return d, nil, false
	}
	index = layout.NewReader(stored)
	d, err := parseStoredDecision(f.disk.recall(numbered(recordCertificate, index.Uint64())))
	if err != nil {
		f.damaged(root, err)
	}
	return d, index, err == nil
}

func (f *files) damaged(root Hash, why error) {
	f.disk.fail(fmt.Errorf("the database is damaged: the certificate of value %s: %w", Short(root), why))
}

func parseStoredDecision(stored []byte) (Decision, error) {
	var w wire.Decision
	var d decoder
	d.note("decision", proto.Unmarshal(stored, &w))
	return d.decision(&w), d.err
}

// decisions yields the certificates in order from a rank on, without opening their values.
func (h *history) decisions(from uint64) iter.Seq[Decision] {
	return func(yield func(Decision) bool) {
		for rank := from; rank < h.places.Size(); rank++ {
			root := h.places.At(rank).ID()
			if c := h.inMemory(root); c != nil {
				if !yield(c.Decision) {
					return
				}
			} else if d, _, found := h.read(root); !found {
				h.damaged(root, errors.New("it is missing"))
				return
			} else if !yield(d) {
				return
			}
		}
	}
}
