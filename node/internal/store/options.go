package store

import (
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
	logging "github.com/ipfs/go-log/v2"

	"github.com/rala-project/rala/internal/descriptors"
	"github.com/rala-project/rala/protocol"
)

var (
	log     = logging.Logger("pebble")
	nodeLog = logging.Logger("rala/node")
)

// newOptions passes to fail the errors that no caller of Pebble would see.
func newOptions(fs vfs.FS, fail func(error)) *pebble.Options {
	o := &pebble.Options{
		FS:     fs,
		Logger: logger{},
		EventListener: &pebble.EventListener{
			BackgroundError: fail,
			DataCorruption:  func(info pebble.DataCorruptionInfo) { fail(damagedTable{info.Path, info.Details}) },
		},
		MaxOpenFiles: descriptors.ForDatabase(),
		// Older formats cannot tell a corrupt log from one that a crash cut short, and would silently drop synced writes.
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		// Two memtables are charged to the cache. The rest must hold the Bloom filters, since adding an element looks up an absent key.
		MemTableSize: 16 << 20,
		CacheSize:    48 << 20,
		// Each compaction out of level 0 rewrites the objects in the next, so it pays to gather more.
		L0CompactionThreshold: 16,
		L0StopWritesThreshold: 48,
	}
	o.TargetFileSizes[0] = 8 << 20
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10)
	o.Experimental.SpanPolicyFunc = separateEntryTables
	return o
}

// separateEntryTables gives the entries tables of their own. They arrive nearly in order, and then need not be rewritten with the objects.
func separateEntryTables(start []byte) (_ pebble.SpanPolicy, end []byte, _ error) {
	for _, border := range []byte{protocol.EntrySpace, protocol.EntrySpace + 1, protocol.ObjectSpace} {
		if len(start) == 0 || start[0] < border {
			return pebble.SpanPolicy{}, []byte{border}, nil
		}
	}
	return pebble.SpanPolicy{}, nil, nil
}

type logger struct{}

func (logger) Infof(format string, args ...any)  { log.Debugf(format, args...) }
func (logger) Errorf(format string, args ...any) { log.Errorf(format, args...) }

// Fatalf must not return: if it did, Pebble would report a failed commit as a success.
func (logger) Fatalf(format string, args ...any) { panic(fmt.Errorf(format, args...)) }
