package object

import (
	"bytes"
	"crypto/sha256"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// Set names a set: the added elements less the removed ones. A removal is for ever.
type Set string

const (
	setSpace = 's'

	present = 1
	removed = 2

	// A longer element is keyed by this much of its start and by its hash, since large keys slow a database.
	keyedBytes = 512
)

// Add returns the operation that adds element.
func (s Set) Add(element []byte) ([]byte, error) {
	return operation{setAdd, string(s), element}.encode()
}

// Remove returns the operation that removes element.
func (s Set) Remove(element []byte) ([]byte, error) {
	return operation{setRemove, string(s), element}.encode()
}

// Check says why the name cannot be a set's, if it cannot.
func (s Set) Check() error { return operation{name: string(s)}.check() }

func (s Set) key(element []byte) []byte {
	key := namespace(setSpace, string(s))
	if len(element) <= keyedBytes {
		return append(key, element...)
	}
	sum := sha256.Sum256(element)
	return append(append(key, element[:keyedBytes]...), sum[:]...)
}

func (s Set) fold(state protocol.State, o operation) {
	key := s.key(o.argument)
	if o.kind == setRemove {
		state.Set(key, []byte{removed})
	} else if state.Get(key) == nil {
		state.Set(key, append([]byte{present}, o.argument[min(len(o.argument), keyedBytes):]...))
	}
}

// Has reports whether element is in the set.
func (s Set) Has(r Reader, element []byte) (bool, error) {
	if err := (operation{name: string(s), argument: element}).check(); err != nil {
		return false, err
	}
	value, err := r.Get(onDisk(s.key(element)))
	return len(value) > 0 && value[0] == present, err
}

// List visits the elements in byte order.
func (s Set) List(r Reader, visit func(element []byte) error) error {
	if err := s.Check(); err != nil {
		return err
	}
	var tied [][]byte // elements with one keyed start, which the disk orders by hash
	untie := func() error {
		slices.SortFunc(tied, bytes.Compare)
		for _, element := range tied {
			if err := visit(element); err != nil {
				return err
			}
		}
		tied = tied[:0]
		return nil
	}
	prefix := onDisk(namespace(setSpace, string(s)))
	err := r.Scan(prefix, func(key, value []byte) error {
		if value[0] != present {
			return nil
		}
		start := key[len(prefix):min(len(key), len(prefix)+keyedBytes)]
		if len(tied) > 0 && !bytes.Equal(start, tied[0][:min(len(tied[0]), keyedBytes)]) {
			if err := untie(); err != nil {
				return err
			}
		}
		tied = append(tied, slices.Concat(start, value[1:]))
		return nil
	})
	if err != nil {
		return err
	}
	return untie()
}
