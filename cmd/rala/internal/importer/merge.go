package importer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"

	"github.com/rala-project/rala/cmd/rala/internal/export"
	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// exportFile is an open export.
type exportFile struct {
	export.Header
	path string
	file io.ReadSeeker
}

func (f *exportFile) readHeader() error {
	return fromStart(f.path, f.file, "", func(text *input.Text) (err error) {
		f.Header, err = export.ReadHeader(text)
		return err
	})
}

func (f *exportFile) read(visit export.Visitor) error {
	return fromStart(f.path, f.file, "", func(text *input.Text) error {
		_, err := export.Read(text, visit)
		return err
	})
}

// merge is exports of one network, taken as one. Only the map needs care, since all other operations commute.
//
// A key gets its highest write in any file, as it would have in the network. Unless that forked, the largest file holds
// all that the others do. So the largest wins a tie, and decides alone where there are no heights to go by.
type merge struct {
	files  []*exportFile                 // the largest first, and one for each value
	latest map[protocol.Hash]latestWrite // by the key's hash, to save memory; nil for a single file
}

type latestWrite struct {
	height  int64
	file    int32
	deleted bool
}

func newMerge(ctx context.Context, files []*exportFile) (*merge, error) {
	m := &merge{files: slices.Clone(files)}
	if len(files) == 1 {
		return m, nil
	}
	slices.SortStableFunc(m.files, largestFirst)
	m.latest = map[protocol.Hash]latestWrite{}
	var distinct []*exportFile
	for _, f := range m.files {
		if err := f.read(m.collector(ctx, f, int32(len(distinct)))); err != nil {
			return nil, err
		}
		if len(distinct) == 0 || distinct[len(distinct)-1].Certified != f.Certified {
			distinct = append(distinct, f)
		}
	}
	// This comes last, so that a damaged header is reported as damage.
	for _, f := range files {
		if f.Network != files[0].Network {
			return nil, fmt.Errorf("%s and %s are of different networks, whose writes have no order; import one after the other", files[0].path, f.path)
		}
	}
	m.files = distinct
	return m, nil
}

func largestFirst(a, b *exportFile) int {
	order := cmp.Or(cmp.Compare(b.Size, a.Size), b.Root.Compare(a.Root))
	switch {
	case order != 0 || a.Heights == b.Heights:
		return order
	case a.Heights:
		return -1
	}
	return 1
}

// collector notes the file's writes that are later than those of the larger files.
func (m *merge) collector(ctx context.Context, f *exportFile, index int32) export.Visitor {
	offer := func(key []byte, write latestWrite) error {
		hash := sha256.Sum256(key)
		if held, known := m.latest[hash]; !known || write.height > held.height {
			m.latest[hash] = write
		}
		return ctx.Err()
	}
	if f.Heights && m.files[0].Heights {
		return export.Visitor{Key: func(k export.KeyHeight) error { return offer(k.Key, latestWrite{k.Height, index, k.Deleted}) }}
	}
	return export.Visitor{Operation: func(o api.Operation) error {
		if !writesKey(o) {
			return ctx.Err()
		}
		// A largest file without heights lists no deleted keys: they are those that only a smaller file has.
		deleted := o.Op == "kv.del" || index > 0 && !m.files[0].Heights
		return offer(o.Key, latestWrite{height: -1, file: index, deleted: deleted})
	}}
}

func writesKey(o api.Operation) bool { return o.Op == "kv.put" || o.Op == "kv.del" }

// mapWrites says which of the writes to the map are wanted.
type mapWrites struct{ puts, deletes bool }

// scan emits the merged operations.
func (m *merge) scan(wanted mapWrites, emit func(api.Operation) error) error {
	for i, f := range m.files {
		// winner returns the key's latest write, and whether this file is the one to emit it.
		winner := func(key []byte) (write latestWrite, isHere bool) {
			if m.latest == nil {
				return write, true
			}
			write, known := m.latest[sha256.Sum256(key)]
			return write, !known || int(write.file) == i
		}
		err := f.read(export.Visitor{
			Operation: func(o api.Operation) error {
				if !writesKey(o) {
					return emit(o)
				}
				switch write, isHere := winner(o.Key); {
				case isHere && !write.deleted && wanted.puts:
					return emit(o)
				case isHere && write.deleted && wanted.deletes:
					return emit(api.Delete(string(o.Key)))
				}
				return nil
			},
			Key: func(k export.KeyHeight) error {
				if _, isHere := winner(k.Key); isHere && k.Deleted && wanted.deletes {
					return emit(api.Delete(string(k.Key)))
				}
				return nil
			},
		})
		if err != nil {
			return err
		}
	}
	return nil
}
