package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/protocol"
)

// life opens a store, commits, flushes, compacts, and closes it. It stops at the first error, and counts the synced commits.
func life(t *testing.T, fs vfs.FS, synced *atomic.Int64) error {
	s, err := Open(fs, "db")
	if err != nil {
		return err
	}
	for i := 0; i < 9 && err == nil; i++ {
		if err = put(s, synced.Load()); err == nil {
			synced.Add(1)
		}
		switch {
		case err != nil:
		case i%3 == 1:
			_ = s.db.Flush()
		case i == 5:
			_ = s.db.Compact(t.Context(), nil, []byte{0xff}, false)
		}
	}
	return errors.Join(err, s.Close())
}

func numbered(i int64) string { return fmt.Sprintf("k%03d", i) }

func valueOf(i int64) []byte { return bytes.Repeat([]byte(numbered(i)), 100) }

func put(s *Store, i int64) error {
	return s.Commit([]protocol.Write{{Key: []byte(numbered(i)), Value: valueOf(i)}}, true)
}

// firstKeys fails unless the first count commits are there, and right.
func firstKeys(r protocol.Reader, count int64) error {
	for i := range count {
		value, err := r.Get([]byte(numbered(i)))
		if err != nil {
			return err
		} else if !bytes.Equal(value, valueOf(i)) {
			return fmt.Errorf("%w: commit %d of %d", errWrong, i, count)
		}
	}
	return nil
}

var errWrong = errors.New("a wrong answer")

func reopen(fs vfs.FS, count int64) error {
	s, err := Open(fs, "db")
	if err != nil {
		return err
	}
	return errors.Join(firstKeys(s, count), s.Close())
}

func exhaustive(t *testing.T) {
	if testing.Short() {
		t.Skip("it opens hundreds of databases")
	}
	t.Parallel()
}

var changesDisk = []errorfs.OpKind{
	errorfs.OpCreate, errorfs.OpRename, errorfs.OpRemove, errorfs.OpReuseForWrite,
	errorfs.OpFileWrite, errorfs.OpFileWriteAt, errorfs.OpFileSync, errorfs.OpFileSyncData,
}

func TestADiskThatFillsAtAnyStepEndsTheStoreAndNeedsNoRepair(t *testing.T) {
	exhaustive(t)
	for step := int64(1); ; step++ {
		var steps, synced, afterwards atomic.Int64
		memory := vfs.NewMem()
		full := errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if !slices.Contains(changesDisk, op.Kind) || steps.Add(1) < step || op.Kind == errorfs.OpRemove && afterwards.Load() > 0 {
				return nil
			}
			afterwards.Add(1)
			return &os.PathError{Op: "write", Path: op.Path, Err: syscall.ENOSPC}
		}))
		err := errors.Join(life(t, full, &synced), life(t, full, &synced))
		if afterwards.Load() == 0 {
			t.Logf("%d steps", step)
			must(0, err)
			return
		}
		if !errors.Is(err, syscall.ENOSPC) || afterwards.Load() > 8 {
			t.Fatalf("step %d: after %d failed writes, got %v", step, afterwards.Load(), err)
		}
		if err := reopen(memory, synced.Load()); err != nil {
			t.Fatalf("step %d: with space again, %v", step, err)
		}
	}
}

func TestStartsThatFailOnAFullDiskTakeNoSpace(t *testing.T) {
	memory, count := killed(t)
	before := slices.Sorted(slices.Values(must(memory.List("db"))))
	full := errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && isManifest(memory.PathBase(op.Path)) {
			return syscall.ENOSPC // the tables are written by then
		}
		return nil
	}))
	if err := reopen(full, count); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("got %v", err)
	}
	if after := slices.Sorted(slices.Values(must(memory.List("db")))); !slices.Equal(before, after) {
		t.Errorf("it had %v, and has %v", before, after)
	}
	must(0, reopen(memory, count))
}

func TestAPowerCutAtAnyStepIsNotTakenForDamage(t *testing.T) {
	exhaustive(t)
	memory, random := vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 2))
	var synced atomic.Int64
	var mu sync.Mutex
	cuts := 0
	cutting := errorfs.Wrap(memory, errorfs.InjectorFunc(func(op errorfs.Op) error {
		mu.Lock()
		defer mu.Unlock()
		if slices.Contains(changesDisk, op.Kind) {
			cuts++
			count := synced.Load()
			if err := reopen(memory.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: cuts % 3 * 50, RNG: random}), count); err != nil {
				t.Errorf("cut %d, before a change of %s: %v", cuts, op.Path, err)
			}
		}
		return nil
	}))
	for range 3 {
		must(0, life(t, cutting, &synced))
	}
}

// killed returns a database with tables, and with commits that are only in its log.
func killed(t *testing.T) (fs *vfs.MemFS, count int64) {
	fs = vfs.NewCrashableMem()
	var synced atomic.Int64
	must(0, life(t, fs, &synced))
	s := must(Open(fs, "db"))
	defer s.Close()
	for i := range 6 {
		must(0, put(s, synced.Add(1)-1))
		if i == 2 {
			must(0, s.db.Flush())
		}
	}
	s.db.TestOnlyWaitForCleaning()
	return clone(fs), synced.Load()
}

func clone(fs *vfs.MemFS) *vfs.MemFS {
	return fs.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: rand.New(rand.NewPCG(0, 0))})
}

func rewrite(fs vfs.FS, path string, content []byte) {
	file := must(fs.Create(path, vfs.WriteCategoryUnspecified))
	must(file.Write(slices.Clone(content)))
	must(0, file.Close())
}

func TestDamageAnywhereIsNamedOrHarmless(t *testing.T) {
	exhaustive(t)
	whole, count := killed(t)
	random, named := rand.New(rand.NewPCG(3, 4)), 0
	for _, name := range must(whole.List("db")) {
		path := "db/" + name
		content := must(readFile(whole, path))
		// The ends of files are what Pebble cannot check.
		for back := 1; back <= len(content); back += 1 + random.IntN(2+back/2) {
			at := len(content) - back
			flipped := slices.Clone(content)
			flipped[at] ^= 1 << random.IntN(8)
			for fault, damaged := range map[string][]byte{"flipped": flipped, "cut": content[:at]} {
				if isNamed(t, whole, count, path, damaged) {
					named++
				}
				if t.Failed() {
					t.Fatalf("that was %s, %s at %d of %d", name, fault, at, len(content))
				}
			}
		}
	}
	if named < 100 {
		t.Errorf("only %d faults did any harm", named)
	}
}

func TestNoBitOfATablesFooterMakesPebblePanic(t *testing.T) {
	exhaustive(t)
	whole, count := killed(t)
	c := must(OpenCopy(whole, "db"))
	path := "db/" + must(liveTables(c.db))[0].name
	c.Close()
	const footerBytes = 53
	for bit := range footerBytes * 8 {
		table := must(readFile(whole, path))
		table[len(table)-1-bit/8] ^= 1 << (bit % 8)
		isNamed(t, whole, count, path, table)
		if t.Failed() {
			t.Fatalf("that was bit %d from the end", bit)
		}
	}
}

// isNamed gives a file of a copy new content. That must do no harm, or else both the store and the check must name the file.
func isNamed(t *testing.T, whole *vfs.MemFS, count int64, path string, content []byte) bool {
	fs := clone(whole)
	rewrite(fs, path, content)
	verdict := verify(t, fs)
	err := reopen(fs, count)
	switch {
	case err == nil:
	case errors.Is(err, errWrong) || !errors.Is(err, disk.ErrDamaged) || !strings.Contains(err.Error(), path):
		t.Error(err)
	case verdict == nil || !strings.Contains(verdict.Error(), path):
		t.Errorf("the check gives %v, and the store %v", verdict, err)
	}
	return err != nil
}

func verify(t *testing.T, fs vfs.FS) error {
	c, err := OpenCopy(fs, "db")
	if err != nil {
		return err
	}
	defer c.Close()
	return c.CheckTables(t.Context())
}

func TestARefusedDatabaseIsLeftAsItIs(t *testing.T) {
	fs, count := killed(t)
	before := must(fs.List("db"))
	path := "db/" + slices.MaxFunc(slices.DeleteFunc(slices.Clone(before), func(name string) bool { return !isManifest(name) }), strings.Compare)
	manifest := must(readFile(fs, path))
	rewrite(fs, path, manifest[:len(manifest)-1])
	if err := reopen(fs, count); !errors.Is(err, disk.ErrDamaged) {
		t.Fatalf("got %v", err)
	}
	rewrite(fs, path, manifest)
	if err := reopen(fs, count); err != nil {
		t.Errorf("with its manifest whole again: %v", err)
	}
}

func TestATableFoundDamagedKeepsTheStoreClosedUntilItIsMended(t *testing.T) {
	fs, count := killed(t)
	s := must(Open(fs, "db"))
	path := "db/" + must(liveTables(s.db))[0].name
	must(0, s.Close())
	table := must(readFile(fs, path))
	rewrite(fs, path, slices.Concat([]byte{table[0] ^ 1}, table[1:]))
	s = must(Open(fs, "db"))
	if err := errors.Join(firstKeys(s, count), s.Close()); !errors.Is(err, disk.ErrDamaged) {
		t.Fatalf("reading gives %v", err)
	}
	if _, err := Open(fs, "db"); err == nil || !strings.Contains(err.Error(), path) {
		t.Fatalf("the next start gives %v", err)
	}
	rewrite(fs, path, table)
	must(0, reopen(fs, count))
}

func TestAFailedReadEndsTheStore(t *testing.T) {
	fs, count := killed(t)
	var broken atomic.Bool
	s := must(Open(errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if broken.Load() && op.Kind == errorfs.OpFileReadAt {
			return syscall.EIO
		}
		return nil
	})), "db"))
	broken.Store(true)
	snapshot := s.Snapshot()
	readErr := firstKeys(snapshot, count)
	snapshot.Close()
	<-s.Failed()
	for _, err := range []error{readErr, set(s, "later", true), s.Close()} {
		if !errors.Is(err, syscall.EIO) {
			t.Errorf("got %v", err)
		}
	}
}

func TestABusyStoreIsNotTakenForADamagedOne(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(vfs.Default, dir))
	var synced atomic.Int64
	var writer sync.WaitGroup
	const commits = 200
	writer.Go(func() {
		for i := range commits {
			must(0, put(s, synced.Load()))
			synced.Add(1)
			if i%5 == 0 {
				must(0, s.db.Flush())
			}
		}
	})
	for count := int64(0); count < commits && !t.Failed(); {
		count = synced.Load()
		c, err := OpenCopy(vfs.Default, dir)
		if err == nil {
			err = errors.Join(c.CheckTables(t.Context()), firstKeys(c, count), s.CheckFiles())
			c.Close()
		}
		if err != nil {
			t.Errorf("after %d commits: %v", count, err)
		}
	}
	writer.Wait()
	must(0, s.Close())
}
