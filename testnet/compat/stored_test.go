package compat

import (
	"bufio"
	"context"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// lastKey is put last, so that a reader of the events knows where they end.
const lastKey = "last"

// stored is a stopped network that release 1 ran. r2 was replaced by o1, and r3 lied and was replaced by s1.
type stored struct {
	*network
	history  history
	liar     string // r3's ID
	instance string // of one-shot agreement, to which r1 has given an input
}

func TestWhatRelease1StoredOpensWhole(t *testing.T) {
	begin(t)
	s := runRelease1(t)
	for _, name := range []string{"r1", "r2", "r3", "s1", "o1"} {
		s.expectSameAlone(s.nodes[name])
	}
	s.expectFilesVerify()
	s.expectExportImports()
	s.expectNetworkGoesOn()
}

func runRelease1(t *testing.T) *stored {
	s := &stored{network: found(t, oldRala, 3, 1, 1), history: history{}}
	s.start(oldRala, "r1", "r2", "r3", "s1", "o1")
	r1 := s.nodes["r1"]
	writeEveryKind(r1)
	s.history.putLarge(r1, "large")
	s.history.putMany(r1, "early", longRun/2)
	r1.run("set add receipts early --receipt early.json")
	s.run(oldRala, "member replace r2 o1")
	s.settle()
	s.liar = s.fork(oldRala)
	// A restart point now holds the fork and both changes, and entries follow it that must be replayed.
	s.history.putMany(s.nodes["o1"], "late", longRun/2)
	s.instance = r1.run("oneshot open ceremony")
	r1.run("oneshot propose " + s.instance + " share")
	r1.run("set add receipts late --receipt late.json")
	r1.run("counter get c --receipt read.json")
	r1.run("proof export " + r1.firstProof() + " proof.json")
	s.history.put(r1, lastKey, 1)
	s.settle()
	r1.run("export export.jsonl")
	// A replica syncs before it signs. So this leaves all of the above on r1's disk, with a log to recover from.
	r1.run("max put flushed 1")
	s.settle()
	r1.kill()
	s.stop("r2", "r3", "s1", "o1")
	return s
}

// expectSameAlone opens a directory under each release, with no peer to fetch from. Release 1 gets a copy,
// which is harmless only because it signs nothing without peers.
func (s *stored) expectSameAlone(n *node) {
	twin := newNode(s.t, s.workDir, filepath.Join("copies", n.dir))
	err := os.CopyFS(twin.path(""), os.DirFS(n.path("")))
	if err != nil {
		s.t.Fatal(err)
	}
	for _, key := range []string{"identity.key", "replica.key"} {
		err := os.Chmod(twin.path(key), 0o600)
		if err != nil {
			s.t.Fatal(err)
		}
	}
	twin.start(oldRala)
	released, events := holdings(twin), eventsOf(twin)
	twin.stop()

	n.start(newRala)
	defer n.stop()
	s.history.expectHeldBy(n)
	expectEveryKind(n)
	expectKept(s.t, "what "+n.String()+" holds", released, holdings(n))
	expectKept(s.t, "the events of "+n.String(), valuesOf(s.t, strings.Join(events, "")), valuesOf(s.t, strings.Join(eventsOf(n), "")))
	for _, i := range []int{0, len(events) / 2, len(events) - 2} {
		cursor := decode[struct{ Cursor string }](s.t, events[i]).Cursor
		next := n.run("watch --json --count 1 --from " + cursor)
		expectKept(s.t, "the event after cursor "+cursor, valuesOf(s.t, events[i+1]), valuesOf(s.t, next))
	}
}

// holdings is all that a node shows of its own state.
func holdings(n *node) facts {
	n.t.Helper()
	n.run("kv get early/0 --consistency local --receipt again.json")
	shown := map[string]string{
		"status":    n.run("status --json"),
		"keys":      n.run("keys --json"),
		"card":      n.run("keys card"),
		"proofs":    n.run("proof list --json"),
		"export":    n.run("export --consistency local --no-certificates"),
		"genesis":   n.mustCall(http.MethodGet, "/v1/genesis", ""),
		"decisions": n.mustCall(http.MethodGet, "/v1/decisions", ""),
		// Release 1 judges these for both, as it does for a user who has not upgraded.
		"receipt": oldRala.run(n.t, n.workDir, "receipt", "verify", "again.json", "--json", "--genesis", genesisFile),
		"audit":   auditByRelease1(n),
	}
	all := facts{}
	for name, documents := range shown {
		for path, value := range valuesOf(n.t, documents) {
			all[name+path] = value
		}
	}
	// These tell of the process, and not of what it stored.
	maps.DeleteFunc(all, func(path, _ string) bool {
		return path == "status[0].rounds" || path == "status[0].signing" || strings.HasPrefix(path, "status[0].addrs")
	})
	return all
}

// auditByRelease1 reads every certificate that the node holds, and finds the fork among them.
func auditByRelease1(n *node) string {
	n.t.Helper()
	n.run("export again.jsonl --consistency local")
	audit := oldRala.try(n.t, n.workDir, "audit", "again.jsonl", "--json", "--genesis", genesisFile)
	if audit.status != 1 {
		n.t.Fatalf("release 1 finds no fork in the export of %s: status %d\n%s%s", n, audit.status, audit.stdout, audit.stderr)
	}
	return audit.stdout
}

// eventsOf returns a node's events from the start up to the put of lastKey.
func eventsOf(n *node) []string {
	n.t.Helper()
	ctx, cancel := context.WithTimeout(n.t.Context(), patience)
	defer cancel()
	stream, err := n.request(ctx, http.MethodGet, "/v1/watch?from=start", "")
	if err != nil {
		n.t.Fatalf("%s: %v", n, err)
	}
	defer stream.Close()
	var events []string
	for lines := bufio.NewReader(stream); ; {
		line, err := lines.ReadString('\n')
		if err != nil {
			n.t.Fatalf("the events of %s end after %d, before the last put: %v", n, len(events), err)
		}
		event, isEvent := strings.CutPrefix(line, "data:")
		if !isEvent {
			continue
		}
		events = append(events, event)
		if decode[struct{ Key string }](n.t, event).Key == lastKey {
			return events
		}
	}
}

func (s *stored) expectFilesVerify() {
	for line, wantStatus := range map[string]int{
		"proof verify proof.json":                           0,
		"receipt verify early.json":                         0,
		"receipt verify late.json":                          0,
		"receipt verify read.json":                          0,
		"audit early.json late.json read.json export.jsonl": 1, // for the fork
	} {
		line += " --json --genesis " + genesisFile
		released, present := s.devnet(oldRala).try(line), s.devnet(newRala).try(line)
		if released.status != wantStatus || present.status != wantStatus {
			s.t.Errorf("`%s`: status %d in release 1 and %d now, want %d\n%s", line, released.status, present.status, wantStatus, present.stderr)
			continue
		}
		expectKept(s.t, "`"+line+"`", valuesOf(s.t, released.stdout), valuesOf(s.t, present.stdout))
	}
}

func (s *stored) expectExportImports() {
	fresh := found(s.t, newRala, 1, 0, 0).nodes["r1"]
	fresh.start(newRala)
	defer fresh.stop()
	export, err := os.ReadFile(filepath.Join(s.workDir, "export.jsonl"))
	if err == nil {
		err = os.WriteFile(filepath.Join(fresh.workDir, "export.jsonl"), export, 0o600)
	}
	if err != nil {
		s.t.Fatal(err)
	}
	fresh.run("import export.jsonl")
	s.history.expectHeldBy(fresh)
	expectEveryKindRemembered(fresh)
}

func (s *stored) expectNetworkGoesOn() {
	s.start(newRala, "r1", "r2", "r3", "s1", "o1")
	r1, s1 := s.nodes["r1"], s.nodes["s1"]
	expectEveryKindRemembered(r1)
	s1.expect("agree commit-adopt a first", "commit first")
	second := r1.try("oneshot propose " + s.instance + " another-share")
	if second.status != 2 {
		s.t.Errorf("%s forgot its one-shot input: a second one gave status %d\n%s", r1, second.status, second.stderr)
	}
	learnt := s1.run("oneshot propose " + s.instance + " more --json")
	if !strings.Contains(learnt, `"share"`) {
		s.t.Errorf("the replicas forgot the one-shot input of release 1: %s", learnt)
	}
	// With one member stopped in turn, each of the others must sign with the key that release 1 evolved.
	for _, stopped := range []string{"s1", "o1"} {
		s.stop(stopped)
		s.history.put(r1, fmt.Sprint("without/", stopped), 10)
		s.start(newRala, stopped)
	}
	s.run(newRala, "member remove o1")
	s.history.put(s1, "after/a/change", 10)
	s.settle()
	for _, n := range s.running() {
		s.history.expectHeldBy(n)
	}
	s.expectAccused(s.liar)
}
