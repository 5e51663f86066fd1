package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// lone is a devnet of one replica, whose process the test runs itself.
type lone struct {
	t      *testing.T
	devnet *testnet.Devnet
	dir    string // the replica's
}

func newLone(t *testing.T, home string) lone {
	devnet := must(testnet.Create(filepath.Join(home, "net"), testnet.Shape{Replicas: 1, Spares: 1, Quorum: protocol.Majority}))
	l := lone{t, devnet, filepath.Join(devnet.Dir(), "r1")}
	must(0, node.Dir(l.dir).SetSettings(node.Settings{Listen: []string{"/ip4/127.0.0.1/tcp/0"}, API: node.DefaultAPI}))
	return l
}

// process is a command that runs until the test ends, at the latest.
type process struct {
	*exec.Cmd
	output lockedBuffer
	exited chan struct{}
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func launch(t *testing.T, command *exec.Cmd) *process {
	p := &process{Cmd: command, exited: make(chan struct{})}
	if command.Stdout == nil {
		command.Stdout = &p.output
	}
	if command.Stderr == nil {
		command.Stderr = &p.output
	}
	command.Env = append(command.Environ(), "GORACE=atexit_sleep_ms=0")
	must(0, command.Start())
	go func() {
		_ = command.Wait()
		close(p.exited)
	}()
	t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	_ = p.Process.Kill()
	<-p.exited
}

// expect waits for the process to end with a status, having printed each of the texts once.
func (p *process) expect(t *testing.T, status int, texts ...string) {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(2 * time.Minute):
		t.Fatalf("%v does not end: %s", p.Args, &p.output)
	}
	if p.ProcessState.ExitCode() != status {
		t.Fatalf("%v ends with %v, and not status %d: %s", p.Args, p.ProcessState, status, &p.output)
	}
	for _, text := range texts {
		if strings.Count(p.output.String(), text) != 1 {
			t.Errorf("%v does not say %q once: %s", p.Args, text, &p.output)
		}
	}
}

func rala(t *testing.T, args ...string) *process { return launch(t, exec.Command("rala", args...)) }

func awaitThat(t *testing.T, check func() error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	if err := testnet.Await(ctx, check); err != nil {
		t.Fatal(err)
	}
}

// command is `rala run`, behind a wrapper such as nohup.
func (l lone) command(wrapper ...string) *exec.Cmd {
	words := slices.Concat(wrapper, []string{"rala", "run", "--dir", l.dir})
	return exec.Command(words[0], words[1:]...)
}

// run returns once the node takes writes.
func (l lone) run(command *exec.Cmd) *process {
	l.t.Helper()
	p := launch(l.t, command)
	awaitThat(l.t, func() error {
		select {
		case <-p.exited:
			l.t.Fatalf("the node does not start: %s", &p.output)
		default:
		}
		return l.put("started", []byte("yes"))
	})
	return p
}

func (l lone) put(key string, value []byte) error {
	remote, running := node.Dir(l.dir).Remote()
	if !running {
		return fmt.Errorf("no node runs in %s", l.dir)
	}
	ctx, cancel := context.WithTimeout(l.t.Context(), time.Minute)
	defer cancel()
	_, err := remote.Apply(ctx, api.Batch{Operations: []api.Operation{api.Put(key, value)}})
	return err
}

func (l lone) expectValue(key string, want []byte) {
	l.t.Helper()
	get := rala(l.t, "kv", "get", key, "--dir", l.dir, "--timeout", "1m")
	get.expect(l.t, 0)
	if !strings.HasPrefix(get.output.String(), string(want)) {
		l.t.Errorf("%s has the wrong value", key)
	}
}

// evolveKey changes the configuration, which makes the replica rewrite its key.
func (l lone) evolveKey() {
	l.t.Helper()
	before := must(os.ReadFile(filepath.Join(l.dir, "replica.key")))
	spare := must(l.devnet.Card("s1")).ID().String()
	rala(l.t, "spare", "remove", spare, "--key", l.devnet.AdministratorPath(), "--force", "--dir", l.dir, "--timeout", "1m").expect(l.t, 0)
	if bytes.Equal(before, must(os.ReadFile(filepath.Join(l.dir, "replica.key")))) {
		l.t.Error("the key has not evolved")
	}
}
