package store

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/rala-project/rala/protocol"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func set(s Database, key string, sync bool) error {
	return s.Commit([]protocol.Write{{Key: []byte(key), Value: bytes.Repeat([]byte(key), 4000)}}, sync)
}

func keysOf(r protocol.Reader, prefix string) string {
	var keys []string
	must(0, r.Scan([]byte(prefix), nil, func(key, _ []byte) error {
		keys = append(keys, string(key))
		return nil
	}))
	return strings.Join(keys, " ")
}

func TestASyncedCommitAndAllBeforeItOutlastAPowerCut(t *testing.T) {
	fs := vfs.NewCrashableMem()
	s := must(Open(fs, "db"))
	defer s.Close()
	afterPowerCut := func() string {
		restarted := must(Open(fs.CrashClone(vfs.CrashCloneCfg{}), "db"))
		defer restarted.Close()
		return keysOf(restarted.Reader, "")
	}
	must(0, set(s, "a", true))
	must(0, set(s, "b", false))
	if kept := afterPowerCut(); kept != "a" {
		t.Errorf("kept %q", kept)
	}
	must(0, s.Commit(nil, true)) // the core syncs so before it signs a value that it had written
	if kept := afterPowerCut(); kept != "a b" {
		t.Errorf("after an empty synced commit, kept %q", kept)
	}
}

func TestAFailedWriteIsNeverReportedAsDone(t *testing.T) {
	for name, kinds := range map[string][]errorfs.OpKind{
		"write": {errorfs.OpFileWrite},
		"sync":  {errorfs.OpFileSync, errorfs.OpFileSyncData},
	} {
		var full atomic.Bool
		s := must(Open(errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if full.Load() && slices.Contains(kinds, op.Kind) {
				return syscall.ENOSPC
			}
			return nil
		})), "db"))
		full.Store(true)
		if err := set(s, "a", true); err == nil || !strings.Contains(err.Error(), syscall.ENOSPC.Error()) {
			t.Errorf("%s: got %v", name, err)
		}
		full.Store(false)
		if set(s, "b", true) == nil {
			t.Errorf("%s: the store went on after a failure", name)
		}
	}
}

func TestACorruptLogIsNoTornTail(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(vfs.Default, dir))
	for i := range 40 {
		must(0, set(s, fmt.Sprint(i), true))
	}
	must(0, s.db.Close()) // with all still in the log, as after a crash
	path := must(filepath.Glob(filepath.Join(dir, "*.log")))[0]
	log := must(os.ReadFile(path))
	log[len(log)/3] ^= 1
	must(0, os.WriteFile(path, log, 0o600))
	if s, err := Open(vfs.Default, dir); err == nil {
		defer s.Close()
		t.Errorf("it opens, with %q", keysOf(s.Reader, ""))
	}
}

func TestACorruptTableFailsReadsByNameAndThenCommits(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(vfs.Default, dir))
	must(0, set(s, "key", true))
	must(0, s.Close())
	path := must(filepath.Glob(filepath.Join(dir, "*.sst")))[0]
	table := must(os.ReadFile(path))
	table[20] ^= 1 // in the first block of data
	must(0, os.WriteFile(path, table, 0o600))

	s = must(Open(vfs.Default, dir))
	defer s.Close()
	snapshot := s.Snapshot()
	defer snapshot.Close()
	_, getErr := s.Get([]byte("key"))
	_, snapshotErr := snapshot.Get([]byte("key"))
	scanErr := snapshot.Scan([]byte("key"), nil, func(_, _ []byte) error { return nil })
	for _, err := range []error{getErr, snapshotErr, scanErr} {
		if err == nil || !strings.Contains(err.Error(), `the database is damaged: record "key"`) {
			t.Errorf("a read gets %v", err)
		}
	}
	if err := set(s, "other", true); err == nil || !strings.Contains(err.Error(), "the database is damaged: "+path) {
		t.Errorf("a commit gets %v", err)
	}
}

func TestASnapshotSeesNoLaterCommit(t *testing.T) {
	for _, s := range []Database{must(Open(vfs.NewMem(), "db")), NewMemory()} {
		for _, key := range []string{"a", "b1", "c"} {
			must(0, set(s, key, false))
		}
		snapshot := s.Snapshot()
		must(0, set(s, "b2", false))
		later := s.Snapshot()
		if seen := keysOf(snapshot, "b"); seen != "b1" || must(snapshot.Get([]byte("b2"))) != nil || keysOf(later, "b") != "b1 b2" {
			t.Errorf("%T: the snapshot has %q, and the next one %q", s, seen, keysOf(later, "b"))
		}
		snapshot.Close()
		later.Close()
		must(0, s.Close())
	}
}
