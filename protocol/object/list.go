package object

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"slices"
)

// A Visitor takes a winner, and reports whether it has room for more.
//
// Deprecated: This is exported only for package node.
type Visitor func(Winner) (more bool)

// List visits the winners of the object that o is an operation on, in byte order
// of their elements. For a put, that is the keys that start with o's. It goes on
// from a place that it returned before, or nil, and returns nil at the end.
func (v View) List(o Operation, from []byte, visit Visitor) (next []byte, err error) {
	return (&listing{View: v, prefix: o.slotPrefix(), sorted: true, visit: visit}).run(from)
}

// Export is [View.List] over every object, in no promised order.
func (v View) Export(from []byte, visit Visitor) (next []byte, err error) {
	return (&listing{View: v, prefix: []byte{slotSpace}, visit: visit}).run(from)
}

// maxGroupBytes is how much of a large group is kept for sorting. The next page scans the group again for the rest.
const maxGroupBytes = 8 << 20

var errPageFull = errors.New("the page is full")

// listing is one page of a scan over slots. The disk's order is the elements' order, except that long elements with the
// same start are ordered by their hashes. Such a group is gathered and sorted before it is visited. Any other slot is a group of one.
type listing struct {
	View
	prefix []byte
	sorted bool // whether groups are gathered at all
	visit  Visitor

	last       *Winner // the last one visited, on this page or the one before
	full       bool    // the visitor wants no more
	group      []Winner
	groupBytes int
	ceiling    []byte // if the group was too large, its greatest element that was kept
}

func (l *listing) run(from []byte) (next []byte, err error) {
	start, err := l.resume(from)
	if err == nil {
		err = l.Disk.Scan(diskKey(l.prefix), start, l.addSlot)
	}
	if err == nil {
		err = l.visitGroup()
	}
	if errors.Is(err, errPageFull) {
		return append([]byte{0}, l.last.slotKey()[len(l.prefix):]...), nil
	}
	return nil, err
}

// resume returns where the scan starts. A position is a zero byte, which keeps it from being empty, and then the last slot visited.
// If that slot is in a group, the scan goes back to the group's start.
func (l *listing) resume(from []byte) (start []byte, err error) {
	if len(from) == 0 {
		return nil, nil
	}
	last, found, err := l.readSlot(slices.Concat(l.prefix, from[1:]))
	if found && l.isHashed(last.Operation) {
		l.last = &last
		return slices.Concat(from[1:len(from)-sha256.Size], []byte{0}), nil
	}
	return slices.Concat(from[1:], []byte{0}), err
}

// isHashed reports whether o's element is too long for its key, and so may belong to a group.
func (l *listing) isHashed(o Operation) bool {
	return l.sorted && o.Kind <= SetRemove && len(o.Value) > maxKeyElementBytes
}

func (l *listing) sameGroup(a, b Operation) bool {
	return l.isHashed(a) && l.isHashed(b) && bytes.Equal(a.Value[:maxKeyElementBytes], b.Value[:maxKeyElementBytes])
}

// addSlot takes the next slot of the scan. If that starts a new group, it first visits the one before.
func (l *listing) addSlot(key, stored []byte) error {
	w, err := l.decodeSlot(key[1:], stored)
	if err != nil {
		return err
	}
	if len(l.group) > 0 && !l.sameGroup(w.Operation, l.group[0].Operation) {
		if err := l.visitGroup(); err != nil {
			return err
		}
	}
	wasVisited := l.last != nil && l.sameGroup(w.Operation, l.last.Operation) && bytes.Compare(w.Value, l.last.Value) <= 0
	isForLaterPage := l.ceiling != nil && bytes.Compare(w.Value, l.ceiling) > 0
	if wasVisited || isForLaterPage {
		return nil
	}
	l.group = append(l.group, w)
	l.groupBytes += len(w.Value)
	if l.groupBytes > 2*maxGroupBytes {
		l.trimGroup()
	}
	return nil
}

// trimGroup keeps the group's smallest elements, up to maxGroupBytes.
func (l *listing) trimGroup() {
	l.sortGroup()
	for l.groupBytes > maxGroupBytes {
		last := len(l.group) - 1
		l.groupBytes -= len(l.group[last].Value)
		l.group = slices.Delete(l.group, last, last+1)
	}
	l.ceiling = l.group[len(l.group)-1].Value
}

func (l *listing) sortGroup() {
	slices.SortFunc(l.group, func(a, b Winner) int { return bytes.Compare(a.Value, b.Value) })
}

// visitGroup visits the group in order and empties it. A trimmed group ends the page, since its other elements come next.
func (l *listing) visitGroup() error {
	l.sortGroup()
	for _, w := range l.group {
		if l.full {
			return errPageFull
		}
		l.last, l.full = &w, !l.visit(w)
	}
	l.group, l.groupBytes = l.group[:0], 0
	if l.ceiling != nil {
		return errPageFull
	}
	return nil
}
