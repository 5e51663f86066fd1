package store

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/rala-project/rala/internal/owner"
)

// Pebble takes a log or a manifest that is missing, short, or damaged near its end for the work of a power cut,
// and opens at an earlier state. A replica would then forget what it signed. So a small file beside them says how
// much of each was synced.
//
// That file is written after each sync, and is not synced itself. It may therefore say too little, after a power cut
// or a run of release 1, which does not know it. It never says too much, so it raises no false alarm.
const (
	syncedFile  = "SYNCED" // a line with a name and a length for each file, padding, and a CRC-32 of all that
	syncedBytes = 512      // one sector, so that it is written whole

	logSuffix      = ".log"
	tableSuffix    = ".sst"
	manifestPrefix = "MANIFEST-"

	keptLogs      = 8
	keptManifests = 2 // a new manifest is synced before it takes over
)

type syncedLength struct {
	name   string
	length int64
	open   bool // it is being written
}

// syncedLengths keeps syncedFile up to date. It is safe for concurrent use.
type syncedLengths struct {
	fs   vfs.FS
	path string

	mu      sync.Mutex
	lengths []syncedLength // the oldest first
	file    vfs.File       // nil until the first write
}

func isLog(name string) bool      { return strings.HasSuffix(name, logSuffix) }
func isManifest(name string) bool { return strings.HasPrefix(name, manifestPrefix) }

// begin starts to follow a new file, if it is a log or a manifest.
func (s *syncedLengths) begin(name string) error {
	sameKind, kept := isLog, keptLogs
	if isManifest(name) {
		sameKind, kept = isManifest, keptManifests
	} else if !isLog(name) {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lengths = slices.DeleteFunc(s.lengths, func(l syncedLength) bool { return l.name == name })
	s.lengths = append(s.lengths, syncedLength{name: name, open: true})
	for i := len(s.lengths) - 1; i >= 0; i-- {
		if sameKind(s.lengths[i].name) {
			kept--
			if kept < 0 {
				s.lengths = slices.Delete(s.lengths, i, i+1)
			}
		}
	}
	return s.write()
}

// advance records that a file is synced up to a length.
func (s *syncedLengths) advance(name string, length int64) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := findLength(s.lengths, name)
	if l == nil {
		return nil
	}
	l.length = length
	return s.write()
}

// end notes that a file is closed, after which Pebble may remove it.
func (s *syncedLengths) end(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := findLength(s.lengths, name); l != nil {
		l.open = false
	}
}

// openFiles lists the log and the manifest that are being written.
func (s *syncedLengths) openFiles() []syncedLength {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.lengths), func(l syncedLength) bool { return !l.open })
}

func findLength(lengths []syncedLength, name string) *syncedLength {
	for i := range lengths {
		if lengths[i].name == name {
			return &lengths[i]
		}
	}
	return nil
}

func (s *syncedLengths) write() error {
	if s.file == nil {
		file, err := s.fs.OpenReadWrite(s.path, vfs.WriteCategoryUnspecified)
		if err != nil {
			return err
		}
		s.file = file
		owner.Inherit(s.path)
	}
	if _, err := s.file.WriteAt(encodeLengths(s.lengths), 0); err != nil {
		return fmt.Errorf("%s: %w", syncedFile, err)
	}
	return nil
}

func (s *syncedLengths) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file != nil {
		_ = s.file.Close() // it promises nothing
	}
}

const checksumBytes = len("00000000\n")

func encodeLengths(lengths []syncedLength) []byte {
	data := make([]byte, 0, syncedBytes)
	for _, l := range lengths {
		data = append(append(data, l.name...), ' ')
		data = append(strconv.AppendInt(data, l.length, 10), '\n')
	}
	for len(data) < syncedBytes-checksumBytes {
		data = append(data, ' ')
	}
	return fmt.Appendf(data, "%08x\n", crc32.ChecksumIEEE(data))
}

// decodeLengths returns nothing for a file that is not whole, since a power cut may leave one so.
func decodeLengths(data []byte) (lengths []syncedLength) {
	data = data[:min(len(data), syncedBytes)]
	for line := range strings.Lines(string(data)) {
		var l syncedLength
		if _, err := fmt.Sscanf(line, "%s %d\n", &l.name, &l.length); err == nil {
			lengths = append(lengths, l)
		}
	}
	if !bytes.Equal(encodeLengths(lengths), data) {
		return nil
	}
	return lengths
}
