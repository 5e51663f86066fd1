package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rala-project/rala/node"
)

// killAtStep runs rala, and kills it once it has made so many changes to the names in a directory.
// It reports whether that happened before the command ended.
func killAtStep(t *testing.T, dir string, step int, args ...string) (killed bool) {
	must(0, os.MkdirAll(dir, 0o700))
	fd := must(syscall.InotifyInit1(syscall.IN_NONBLOCK | syscall.IN_CLOEXEC))
	must(syscall.InotifyAddWatch(fd, dir, syscall.IN_CREATE|syscall.IN_MOVED_TO))
	events := os.NewFile(uintptr(fd), "inotify")
	p := rala(t, args...)
	go func() {
		<-p.exited
		_ = events.Close()
	}()
	buffer := make([]byte, 1<<12)
	for step > 0 {
		n, err := events.Read(buffer)
		if err != nil {
			p.expect(t, 0)
			return false
		}
		for at := 0; at < n; step-- {
			at += syscall.SizeofInotifyEvent + int(binary.NativeEndian.Uint32(buffer[at+12:]))
		}
	}
	p.kill()
	return true
}

func TestACommandKilledAtAnyStepCanBeRunAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts many processes")
	}
	t.Parallel()
	const listen = "--listen=/ip4/127.0.0.1/tcp/0"
	l := newLone(t, t.TempDir())
	l.run(l.command())
	remote, _ := node.Dir(l.dir).Remote()
	invitation := must(node.Invite(must(remote.Status(t.Context())))).String()

	for _, c := range []struct {
		command, proof []string
		lastFile       string // once it is there, the command has done its job, and may refuse to repeat it
	}{
		{[]string{"init", listen, "--dir", "DIR"}, []string{"keys", "card", "--dir", "DIR"}, "card.json"},
		{[]string{"join", invitation, listen, "--exit", "--dir", "DIR"}, []string{"keys", "card", "--dir", "DIR"}, ""},
		{[]string{"admin", "keygen", "DIR/key"}, []string{"admin", "public", "DIR/key"}, "key"},
		{[]string{"export", "DIR/out", "--dir", l.dir}, []string{"import", "DIR/out", "--dir", l.dir}, ""},
		{[]string{"devnet", "up", "--detach", "--replicas=1", "--spares=0", "--dir", "DIR"}, []string{"kv", "put", "k", "v", "--dir", "DIR"}, "up"},
	} {
		t.Run(c.command[0], func(t *testing.T) {
			for step, killed := 1, true; killed; step++ {
				dir := filepath.Join(t.TempDir(), fmt.Sprint(step))
				in := func(words []string) []string {
					return strings.Split(strings.ReplaceAll(strings.Join(words, "\n"), "DIR", dir)+"\n--timeout=1m", "\n")
				}
				stop := func() { <-rala(t, in([]string{"devnet", "down", "--dir", "DIR"})...).exited }
				func() {
					if c.command[0] == "devnet" {
						defer stop()
					}
					killed = killAtStep(t, dir, step, in(c.command)...)
					if _, err := os.Stat(filepath.Join(dir, c.lastFile)); err != nil || c.lastFile == "" {
						rala(t, in(c.command)...).expect(t, 0)
					}
					rala(t, in(c.proof)...).expect(t, 0)
				}()
			}
		})
	}
}
