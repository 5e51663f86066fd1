package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

// smallDisk mounts a file system in memory until the test ends.
func smallDisk(t *testing.T, mebibytes int) string {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprintf("size=%dm", mebibytes)); err != nil {
		t.Skipf("cannot mount a file system: %v", err)
	}
	t.Cleanup(func() { _ = syscall.Unmount(dir, syscall.MNT_DETACH) })
	return dir
}

// fillDisk takes all the space, as another program might.
func fillDisk(t *testing.T, path string) {
	file := must(os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600))
	defer file.Close()
	var err error
	for block := make([]byte, 1<<20); err == nil; {
		_, err = file.Write(block)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
}

func noise(seed byte, size int) []byte {
	value := make([]byte, size)
	must(rand.NewChaCha8([32]byte{seed}).Read(value))
	return value
}

func TestAFullDiskStopsANodeThatThenNeedsNoRepair(t *testing.T) {
	t.Parallel()
	home := smallDisk(t, 128)
	l, ballast := newLone(t, home), filepath.Join(home, "ballast")
	const cause, wayOn = "no space left on device", "free some space, but"
	p := l.run(l.command())
	rala(t, "doctor", "--dir", l.dir).expect(t, 0, "The disk is filling up")
	must(0, l.put("early", noise(0, 1<<19)))

	// The flush at a clean stop fails, and so does the one at the next start.
	fillDisk(t, ballast)
	must(0, p.Process.Signal(syscall.SIGTERM))
	p.expect(t, 3, cause, wayOn, filepath.Join(l.dir, "db"))
	launch(t, l.command()).expect(t, 2, cause, wayOn)
	rala(t, "doctor", "--dir", l.dir).expect(t, 1, "The disk is full")

	must(0, os.Remove(ballast))
	p = l.run(l.command())
	fillDisk(t, ballast)
	var written byte
	for l.put(fmt.Sprint(written), noise(written, 1<<19)) == nil {
		written++
	}
	p.expect(t, 3, cause, wayOn)

	must(0, os.Remove(ballast))
	l.run(l.command())
	l.expectValue("early", noise(0, 1<<19))
	for i := range written {
		l.expectValue(fmt.Sprint(i), noise(i, 1<<19))
	}
	rala(t, "doctor", "--verify", "--dir", l.dir).expect(t, 0, "verifies")
}

func TestAReadOnlyOrUnmountedDiskIsNamed(t *testing.T) {
	t.Parallel()
	home := smallDisk(t, 128)
	l := newLone(t, home)
	l.run(l.command()).kill()
	must(0, syscall.Mount("", home, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
	launch(t, l.command()).expect(t, 2, "read-only file system", "Mount it for writing")
	rala(t, "doctor", "--dir", l.dir).expect(t, 1, "read-only file system")
	rala(t, "doctor", "--verify", "--dir", l.dir).expect(t, 0, "verifies")

	must(0, syscall.Mount("", home, "", syscall.MS_REMOUNT, ""))
	p := l.run(l.command())
	must(0, syscall.Unmount(home, syscall.MNT_DETACH))
	p.expect(t, 3, l.dir+" is missing", "put it back")
}

func TestDoctorFindsAFlippedBitThatNoReadHasMet(t *testing.T) {
	t.Parallel()
	l := newLone(t, t.TempDir())
	p := l.run(l.command())
	for i := range byte(20) {
		must(0, l.put(fmt.Sprint(i), noise(i, 20_000)))
	}
	must(0, p.Process.Signal(syscall.SIGTERM))
	p.expect(t, 0)
	p = l.run(l.command())
	rala(t, "doctor", "--verify", "--dir", l.devnet.Dir()).expect(t, 0, l.dir+" verifies")

	var path string
	var table []byte
	for _, candidate := range must(filepath.Glob(filepath.Join(l.dir, "db", "*.sst"))) {
		if content := must(os.ReadFile(candidate)); len(content) > len(table) {
			path, table = candidate, content
		}
	}
	file := must(os.OpenFile(path, os.O_WRONLY, 0))
	must(file.WriteAt([]byte{table[len(table)/2] ^ 1}, int64(len(table)/2)))
	must(0, file.Close())
	rala(t, "doctor", "--verify", "--dir", l.dir).expect(t, 1, "damaged: "+path, "Never restore")

	rala(t, "export", "-", "--dir", l.dir).expect(t, 3, "damaged")
	p.expect(t, 3, "damaged: "+path, "Never restore")
	launch(t, l.command()).expect(t, 2, "damaged: "+path)
	rala(t, "doctor", "--dir", l.dir).expect(t, 1, "damaged: "+path)
}

func TestASignalEndsANodeWhoseDiskHangs(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits out the time that a node has to stop")
	}
	t.Parallel()
	l := newLone(t, t.TempDir())
	// Reading a pipe that nobody writes to hangs as a dead network disk does.
	path := filepath.Join(l.dir, "rala.toml")
	must(0, errors.Join(os.Remove(path), syscall.Mkfifo(path, 0o600)))
	p := launch(t, l.command())
	pipe := must(os.OpenFile(path, os.O_WRONLY, 0))
	defer pipe.Close()
	must(0, p.Process.Signal(syscall.SIGTERM))
	p.expect(t, 3, "Check that the disk answers")
}
