package object

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"
)

// A Visitor takes a winner, and reports whether it has room for more.
type Visitor func(Winner) (more bool)

// List visits the winners of the object that o is an operation on, in byte order
// of their elements. For a put, that is the keys that start with o's. It goes on
// from a place that it returned before, or nil, and returns nil at the end.
func (v View) List(o Operation, from []byte, visit Visitor) (next []byte, err error) {
	return (&listing{View: v, slots: o.slots(), sorted: true, visit: visit}).run(from)
}

// Export is [View.List] over every object, in no promised order.
func (v View) Export(from []byte, visit Visitor) (next []byte, err error) {
	return (&listing{View: v, slots: []byte{slotSpace}, visit: visit}).run(from)
}

// maxTiedBytes is how much of a tie is held for sorting. What is left is found again by the next page.
const maxTiedBytes = 8 << 20

var errFull = errors.New("the page is full")

// A tie is long elements with one keyed start, which the disk orders by hash.
type listing struct {
	View
	slots  []byte
	sorted bool
	visit  Visitor

	last      *Winner // visited, on this page or the one before
	full      bool
	tied      []Winner
	tiedBytes int
	ceiling   []byte // the tie has been cut, and its elements above this left out
}

func (l *listing) run(from []byte) (next []byte, err error) {
	start, err := l.resume(from)
	if err == nil {
		err = l.Disk.Scan(onDisk(l.slots), start, l.meet)
	}
	if err == nil {
		err = l.untie()
	}
	if errors.Is(err, errFull) {
		return append([]byte{0}, l.last.slot()[len(l.slots):]...), nil
	}
	return nil, err
}

// resume takes the slot last visited, after a byte that keeps it from being empty.
func (l *listing) resume(from []byte) (start []byte, err error) {
	if len(from) == 0 {
		return nil, nil
	}
	last, found, err := l.winner(slices.Concat(l.slots, from[1:]))
	if found && l.isLong(last.Operation) {
		l.last = &last
		return slices.Concat(from[1:len(from)-sha256.Size], []byte{0}), nil
	}
	return slices.Concat(from[1:], []byte{0}), err
}

func (l *listing) isLong(o Operation) bool {
	return l.sorted && o.Kind <= SetRemove && len(o.Value) > keyedBytes
}

func (l *listing) ties(a, b Operation) bool {
	return l.isLong(a) && l.isLong(b) && bytes.Equal(a.Value[:keyedBytes], b.Value[:keyedBytes])
}

func (l *listing) meet(key, stored []byte) error {
	w, err := l.open(key[1:], stored)
	if err == nil && len(l.tied) > 0 && !l.ties(w.Operation, l.tied[0].Operation) {
		err = l.untie()
	}
	isVisited := l.last != nil && l.ties(w.Operation, l.last.Operation) && bytes.Compare(w.Value, l.last.Value) <= 0
	if err != nil || isVisited || l.ceiling != nil && bytes.Compare(w.Value, l.ceiling) > 0 {
		return err
	}
	if l.tied, l.tiedBytes = append(l.tied, w), l.tiedBytes+len(w.Value); l.tiedBytes > 2*maxTiedBytes {
		for l.sortTied(); l.tiedBytes > maxTiedBytes; l.tied = slices.Delete(l.tied, len(l.tied)-1, len(l.tied)) {
			l.tiedBytes -= len(l.tied[len(l.tied)-1].Value)
		}
		l.ceiling = l.tied[len(l.tied)-1].Value
	}
	return nil
}

func (l *listing) sortTied() {
	slices.SortFunc(l.tied, func(a, b Winner) int { return bytes.Compare(a.Value, b.Value) })
}

func (l *listing) untie() error {
	l.sortTied()
	for _, w := range l.tied {
		if l.full {
			return errFull
		}
		l.last, l.full = &w, !l.visit(w)
	}
	if l.tied, l.tiedBytes = l.tied[:0], 0; l.ceiling != nil {
		return errFull
	}
	return nil
}
