package main

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rala-project/rala/node"
)

func TestANodeOutlivesTheReaderOfItsLog(t *testing.T) {
	for _, reader := range []string{"has gone", "has stalled"} {
		t.Run(reader, func(t *testing.T) {
			t.Parallel()
			readEnd, writeEnd, err := os.Pipe()
			must(0, err)
			defer readEnd.Close()
			defer writeEnd.Close()
			if reader == "has gone" {
				must(0, readEnd.Close())
			} else {
				fillPipe(writeEnd)
			}
			l := newLone(t, t.TempDir())
			command := l.command()
			command.Stderr, command.Env = writeEnd, append(os.Environ(), "GOLOG_LOG_LEVEL=debug")
			p := l.run(command)
			l.evolveKey() // the loop logs that
			must(0, l.put("k", []byte("v")))
			must(0, p.Process.Signal(syscall.SIGTERM))
			p.expect(t, 0)
		})
	}
}

func fillPipe(pipe *os.File) {
	must(0, must(pipe.SyscallConn()).Control(func(fd uintptr) {
		for err := error(nil); err == nil; {
			_, err = syscall.Write(int(fd), []byte{'\n'})
		}
	}))
}

func TestAHangUpStopsANodeUnlessItIsIgnored(t *testing.T) {
	t.Parallel()
	l := newLone(t, t.TempDir())
	p := l.run(l.command("nohup"))
	// The kernel discards an ignored signal, so there is nothing to wait for.
	_, mask, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid)))), "SigIgn:")
	var ignored uint64
	must(fmt.Sscanf(mask, "%x", &ignored))
	if ignored&(1<<(syscall.SIGHUP-1)) == 0 {
		t.Error("SIGHUP is no longer ignored")
	}
	must(0, p.Process.Signal(syscall.SIGHUP))
	must(0, l.put("k", []byte("v")))
	p.kill()

	if exec.Command("env", "--default-signal=HUP", "true").Run() != nil {
		t.Skip("this env cannot reset a signal")
	}
	p = l.run(l.command("env", "--default-signal=HUP"))
	must(0, p.Process.Signal(syscall.SIGHUP))
	p.expect(t, 0, "SIGHUP")
}

func TestSocketsCannotStopAKeyUpdate(t *testing.T) {
	t.Parallel()
	const limit = 256
	l := newLone(t, t.TempDir())
	p := l.run(l.command("sh", "-c", fmt.Sprintf(`ulimit -n %d && exec "$@"`, limit), "sh"))
	remote, _ := node.Dir(l.dir).Remote()
	for range 2 * limit {
		conn := must(net.Dial("tcp", strings.TrimPrefix(remote.URL, "http://")))
		defer conn.Close()
		_, _ = fmt.Fprint(conn, "GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n") // it may be displaced already
	}
	awaitThat(t, func() error { return l.put("k", []byte("v")) })
	l.evolveKey()
	must(0, p.Process.Signal(syscall.SIGTERM))
	p.expect(t, 0, "limit of connections")
}

const nobody, stranger = 65534, 65533

// sharedDir is a temporary directory with a copy of rala, which every user can reach.
func sharedDir(t *testing.T) string {
	if os.Geteuid() != 0 {
		t.Skip("only root can act as other users")
	}
	dir := must(os.MkdirTemp("", "rala"))
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	must(0, os.Chmod(dir, 0o755))
	must(0, exec.Command("install", "-m", "755", must(exec.LookPath("rala")), dir).Run())
	if err := asUser(nobody, dir, "version").Run(); err != nil {
		t.Skipf("cannot act as another user: %v", err)
	}
	return dir
}

func asUser(uid uint32, dir string, args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(dir, "rala"), args...)
	command.Dir, command.SysProcAttr = dir, &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid}}
	return command
}

func expectOwnedBy(t *testing.T, dir string, uid uint32) {
	t.Helper()
	must(0, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if stat, ok := must(entry.Info()).Sys().(*syscall.Stat_t); !ok || stat.Uid != uid {
			t.Errorf("%s has changed hands", path)
		}
		return err
	}))
}

func TestTheWrongUserLeavesADirectoryToItsOwner(t *testing.T) {
	t.Parallel()
	home := sharedDir(t)
	l := newLone(t, home)
	must(0, exec.Command("chown", "-R", fmt.Sprintf("%d:%[1]d", nobody), l.devnet.Dir()).Run())

	p := l.run(l.command())
	l.evolveKey()
	rala(t, "doctor", "--verify", "--dir", l.dir).expect(t, 0)
	p.kill()
	rala(t, "devnet", "down", "--dir", l.devnet.Dir()).expect(t, 0)
	for _, command := range [][]string{{"run"}, {"status"}, {"keys"}, {"init"}, {"join", l.devnet.GenesisPath()}} {
		launch(t, asUser(stranger, home, append(command, "--dir", l.dir)...)).expect(t, 2, "permission denied", "Run the command as that user")
	}
	expectOwnedBy(t, l.devnet.Dir(), nobody)
	l.run(asUser(nobody, home, "run", "--dir", l.dir)).kill()

	prepared := filepath.Join(home, "prepared")
	must(0, errors.Join(os.Mkdir(prepared, 0o700), os.Chown(prepared, nobody, nobody)))
	rala(t, "init", "--dir", prepared).expect(t, 0)
	expectOwnedBy(t, prepared, nobody)

	// Root can read anything, so only here can a file be truly unreadable.
	for _, pattern := range []string{"genesis.json", "rala.toml", "identity.key", "replica.key", "lock", "db", "db/MANIFEST-*", "db/*.sst"} {
		matches := must(filepath.Glob(filepath.Join(l.dir, pattern)))
		path := matches[len(matches)-1]
		mode := must(os.Stat(path)).Mode()
		must(0, os.Chmod(path, 0))
		launch(t, asUser(nobody, home, "run", "--dir", l.dir)).expect(t, 2, "permission denied", "check the permissions of "+path)
		must(0, os.Chmod(path, mode))
	}
	l.run(asUser(nobody, home, "run", "--dir", l.dir))
}
