package compat

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

const (
	// patience bounds every wait. It is long because other packages' tests share the cores.
	patience     = time.Minute
	pollInterval = 20 * time.Millisecond
)

// await polls until check returns nil, and otherwise ends the test with what it last returned.
func await(t *testing.T, check func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %v: %v", patience, err)
		}
		time.Sleep(pollInterval)
	}
}

// node is a node's directory, and the process of either release that runs it.
type node struct {
	t       *testing.T
	workDir string // where commands run, and leave their files
	dir     string // within workDir

	release  binary
	process  *os.Process // nil while it is stopped
	lifeline io.Closer
	exited   chan struct{}
	api      atomic.Pointer[string] // the load reads it while the node restarts
}

func newNode(t *testing.T, workDir, dir string) *node {
	n := &node{t: t, workDir: workDir, dir: dir}
	t.Cleanup(func() {
		n.kill()
		if t.Failed() {
			t.Logf("the log of %s ends:\n%s", n, n.logTail())
		}
	})
	return n
}

func (n *node) String() string { return fmt.Sprintf("%s (%s)", filepath.Base(n.dir), n.release) }

func (n *node) path(name string) string { return filepath.Join(n.workDir, n.dir, name) }

func (n *node) logTail() string {
	log, _ := os.ReadFile(n.path("test.log")) // a node that never ran has none
	lines := strings.SplitAfter(string(log), "\n")
	return strings.Join(lines[max(0, len(lines)-6):], "")
}

// start returns once the API answers. The node exits when its input closes, so it cannot outlive the test.
func (n *node) start(release binary, flags ...string) {
	n.t.Helper()
	log, err := os.OpenFile(n.path("test.log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		n.t.Fatal(err)
	}
	defer log.Close()
	command := release.command(context.Background(), n.workDir, append([]string{"run", "--attached", "--dir", n.dir}, flags...)...)
	command.Stderr = log
	n.lifeline, err = command.StdinPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		n.t.Fatal(err)
	}
	exited := make(chan struct{})
	n.release, n.process, n.exited = release, command.Process, exited
	go func() {
		_ = command.Wait() // stop and findAPI report an exit
		close(exited)
	}()
	await(n.t, n.findAPI)
}

func (n *node) findAPI() error {
	n.t.Helper()
	select {
	case <-n.exited:
		n.t.Fatalf("%s does not start:\n%s", n, n.logTail())
	default:
	}
	var process struct {
		PID int
		API string
	}
	text, err := os.ReadFile(n.path("process.json"))
	if err != nil || json.Unmarshal(text, &process) != nil || process.PID != n.process.Pid || process.API == "" {
		return fmt.Errorf("%s has not written its API's address to process.json", n)
	}
	n.api.Store(&process.API)
	_, err = n.call(n.t.Context(), http.MethodGet, "/healthz", "")
	return err
}

// stop shuts the node down cleanly, if it runs.
func (n *node) stop() {
	n.t.Helper()
	if n.process == nil {
		return
	}
	_ = n.lifeline.Close() // it is closed already if the node has exited
	select {
	case <-n.exited:
		n.process = nil
	case <-time.After(patience):
		n.t.Fatalf("%s does not exit", n)
	}
}

// kill ends the node as kill -9 does, if it runs.
func (n *node) kill() {
	if n.process != nil {
		_ = n.process.Kill() // it fails only if the node has exited
		<-n.exited
		n.process = nil
	}
}

func (n *node) arguments(line string) []string {
	return append([]string{"--dir=" + n.dir, "--timeout=" + patience.String()}, strings.Fields(line)...)
}

// run gives a command to the command line of the node's own release, and ends the test if it fails.
func (n *node) run(line string) string {
	n.t.Helper()
	return n.release.run(n.t, n.workDir, n.arguments(line)...)
}

func (n *node) try(line string) outcome {
	n.t.Helper()
	return n.release.try(n.t, n.workDir, n.arguments(line)...)
}

func (n *node) expect(line, want string) {
	n.t.Helper()
	got := n.run(line)
	if got != want {
		n.t.Errorf("%s: `%s` printed %q, want %q", n, line, got, want)
	}
}

// request returns the body of a successful answer, for the caller to close.
func (n *node) request(ctx context.Context, method, route, body string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, *n.api.Load()+route, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		problem, err := io.ReadAll(response.Body)
		return nil, errors.Join(fmt.Errorf("%s %s: %s: %s", method, route, response.Status, problem), err, response.Body.Close())
	}
	return response.Body, nil
}

func (n *node) call(ctx context.Context, method, route, body string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*patience)
	defer cancel()
	answer, err := n.request(ctx, method, route, body)
	if err != nil {
		return "", err
	}
	defer answer.Close()
	text, err := io.ReadAll(answer)
	return string(text), err
}

func (n *node) mustCall(method, route, body string) string {
	n.t.Helper()
	answer, err := n.call(n.t.Context(), method, route, body)
	if err != nil {
		n.t.Fatalf("%s: %v", n, err)
	}
	return answer
}

func (n *node) put(ctx context.Context, key, value string) error {
	_, err := n.call(ctx, http.MethodPut, "/v1/kv/"+key+"?timeout="+patience.String(), value)
	return err
}

// status is the part of a node's status that the tests judge.
type status struct {
	ID, Network, Root, Refusal       string
	Members, Accused, Evicted, Addrs []string
	Size, Pending, Branches          int
}

func (n *node) status() status {
	n.t.Helper()
	return decode[status](n.t, n.mustCall(http.MethodGet, "/v1/status", ""))
}

func (n *node) address() string { return n.status().Addrs[0] }

// firstProof returns the ID of the first proof that the node lists.
func (n *node) firstProof() string {
	n.t.Helper()
	proofs := decode[[]struct{ ID string }](n.t, n.run("proof list --json"))
	if len(proofs) == 0 {
		n.t.Fatalf("%s holds no proof", n)
	}
	return proofs[0].ID
}
