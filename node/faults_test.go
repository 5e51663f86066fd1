package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/loop"
	"github.com/rala-project/rala/protocol"
)

// A fileFault harms one file.
type fileFault struct {
	name  string
	apply func(path string, content []byte) error
}

var fileFaults = []fileFault{
	{"missing", func(path string, _ []byte) error { return os.Remove(path) }},
	{"emptied", func(path string, _ []byte) error { return os.Truncate(path, 0) }},
	{"truncated", func(path string, content []byte) error { return os.Truncate(path, int64(len(content)*2/3)) }},
	{"flipped", func(path string, content []byte) error {
		if len(content) == 0 {
			content = []byte{0}
		}
		file := must(os.OpenFile(path, os.O_WRONLY, 0))
		at := len(content) * 2 / 3
		_, err := file.WriteAt([]byte{content[at] ^ 1}, int64(at))
		return errors.Join(err, file.Close())
	}},
	// A link to itself is unreadable even for root.
	{"unreadable", func(path string, _ []byte) error { return errors.Join(os.Remove(path), os.Symlink(path, path)) }},
}

// faultScene is a network of one replica, which is the hardest case: no other member can remind it of what it signed.
// A witness holds its statements, and meets it again only after it has signed anew.
type faultScene struct {
	killed, witness Dir
	elements        []string // every acknowledged write: some in tables, and some only in the log
}

func newFaultScene(t *testing.T) (scene faultScene) {
	dir := found(t, 1)[0]
	must(0, dir.SetSettings(Settings{Listen: loopback[:1], API: DefaultAPI}))
	scene.witness = Dir(t.TempDir())
	must(scene.witness.CreateKeys())
	must(0, errors.Join(scene.witness.SetGenesis(must(dir.Genesis())), scene.witness.SetSettings(Settings{API: DefaultAPI})))
	for life := range 2 {
		n := must(Start(dir, Options{}))
		for range 4 {
			scene.elements = append(scene.elements, fmt.Sprint("e", len(scene.elements)))
			must(0, addElement(t.Context(), n, scene.elements[len(scene.elements)-1]))
		}
		if life == 1 {
			must(0, scene.meet(t, scene.witness, n, scene.elements))
			// A copy between two flushes is what kill -9 leaves.
			scene.killed = must(loop.CallAfterFlush(t.Context(), n.loop, func(*protocol.Peer) Dir { return copyDir(t, dir) }))
		}
		must(0, n.Close())
	}
	_ = os.Remove(scene.witness.path(addressBookFile))
	must(0, os.WriteFile(scene.killed.path(addressBookFile), []byte("{}"), 0o600))
	return scene
}

func copyDir(t *testing.T, from Dir) Dir {
	to := t.TempDir()
	must(0, os.CopyFS(to, os.DirFS(string(from))))
	return Dir(to)
}

func addElement(ctx context.Context, n *Node, element string) error {
	_, err := n.Apply(ctx, api.Batch{Operations: []api.Operation{api.SetAdd("s", element)}})
	return err
}

var errWrongAnswer = errors.New("a wrong answer")

func expectElements(ctx context.Context, n *Node, want []string) error {
	snapshot, err := n.Snapshot(ctx, api.Query{Reads: []api.Read{api.SetList("s")}})
	if err != nil {
		return err
	}
	if got := fmt.Sprintf("%s", snapshot.Answers[0].Elements); got != fmt.Sprint(want) {
		return fmt.Errorf("%w: %s, and not %s", errWrongAnswer, got, want)
	}
	return nil
}

// meet has a witness read through the replica, and fails if it then holds a proof.
func (faultScene) meet(t *testing.T, witness Dir, replica *Node, want []string) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	status, err := replica.Status(ctx)
	if err != nil {
		return err
	}
	w := must(Start(witness, Options{Override: func(s *Settings) { s.Peers = status.Addrs }}))
	defer w.Close()
	go func() {
		select {
		case <-replica.ended:
			cancel()
		case <-ctx.Done():
		}
	}()
	err = expectElements(ctx, w, want)
	if accused := must(w.Accusations(t.Context())); len(accused) > 0 {
		t.Errorf("the replica is convicted of %s", accused[0].Offence)
	}
	return err
}

// serve writes and reads through the node, and closes it. It returns the cause that the node names, or nil if it served rightly.
func (scene *faultScene) serve(t *testing.T, n *Node, withWitness bool) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	status, err := n.Status(ctx)
	if err == nil && !status.Signing {
		members, _ := n.Members(ctx)
		return errors.Join(fmt.Errorf("it does not sign: %s %+v", status.Refusal, members), n.Close())
	}
	element := fmt.Sprint("f", len(scene.elements))
	if err = addElement(ctx, n, element); err == nil {
		scene.elements = append(slices.Clip(scene.elements), element)
		slices.Sort(scene.elements)
		err = expectElements(ctx, n, scene.elements)
		if withWitness && len(status.Addrs) > 0 {
			err = errors.Join(err, scene.meet(t, copyDir(t, scene.witness), n, scene.elements))
		}
	}
	if errors.Is(err, errWrongAnswer) {
		t.Error(err)
	}
	cause := n.Close()
	if cause == nil && err != nil {
		t.Errorf("it neither serves nor stops: %v", err)
	}
	return cause
}

func (scene *faultScene) restart(t *testing.T, dir Dir) error {
	n, err := Start(dir, Options{})
	if err != nil {
		return err
	}
	return scene.serve(t, n, true)
}

// filesOf lists all in a directory. Pebble numbers its files, so after a restart only a file's place in the list is the same.
func filesOf(dir Dir) (names []string) {
	must(0, fs.WalkDir(os.DirFS(string(dir)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

// expectNamed demands that a cause, if there is one, names the file.
func expectNamed(t *testing.T, when string, cause error, name string) {
	t.Helper()
	word := filepath.Base(name)
	switch {
	case cause == nil:
		t.Logf("%s: it serves", when)
		return
	case strings.HasPrefix(word, "marker."):
		word = "marker." + strings.Split(word, ".")[1]
	case word == genesisFile:
		word = "genesis"
	case word == settingsFile && strings.Contains(cause.Error(), "the setting"):
		word = "the setting"
	case word == replicaKeyFile && strings.Contains(cause.Error(), "replica key"):
		word = "replica key"
	}
	t.Logf("%s: %v", when, cause)
	if !strings.Contains(cause.Error(), word) {
		t.Errorf("%s, the cause does not name %s: %v", when, name, cause)
	}
}

func TestEachFaultOfEachFileIsHarmlessOrNamed(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts hundreds of nodes")
	}
	whole := newFaultScene(t)
	// startAndWrite leaves a running node whose log holds a write.
	startAndWrite := func(t *testing.T, scene *faultScene) (*Node, Dir) {
		dir := copyDir(t, scene.killed)
		n := must(Start(dir, Options{}))
		scene.elements = append(slices.Clip(scene.elements), "e9")
		must(0, addElement(t.Context(), n, "e9"))
		return n, dir
	}
	sample, sampleDir := startAndWrite(t, new(whole))
	runningFiles := filesOf(sampleDir)
	must(0, sample.Close())

	for _, fault := range fileFaults {
		for _, name := range filesOf(whole.killed) {
			t.Run("before the start/"+name+" "+fault.name, func(t *testing.T) {
				t.Parallel()
				scene, dir := whole, copyDir(t, whole.killed)
				must(0, fault.apply(dir.path(name), must(os.ReadFile(dir.path(name)))))
				expectNamed(t, "at the start", scene.restart(t, dir), name)
			})
		}
		for _, name := range runningFiles {
			t.Run("while running/"+name+" "+fault.name, func(t *testing.T) {
				t.Parallel()
				scene := whole
				n, dir := startAndWrite(t, &scene)
				defer n.Close()
				content, err := os.ReadFile(dir.path(name))
				if err == nil {
					err = fault.apply(dir.path(name), content)
				}
				if errors.Is(err, fs.ErrNotExist) {
					t.Skip("Pebble has finished with this file")
				}
				must(0, err)
				n.disk.check()
				expectNamed(t, "while it runs", scene.serve(t, n, false), name)
				expectNamed(t, "at the next start", scene.restart(t, dir), name)
			})
		}
	}
}

func TestANodeStopsWhenItsDirectoryIsPulledAway(t *testing.T) {
	for name, pull := range map[string]func(dir string) error{
		"removed": os.RemoveAll,
		"moved":   func(dir string) error { return os.Rename(dir, filepath.Join(t.TempDir(), "moved")) },
		"swapped for a copy": func(dir string) error {
			aside := filepath.Join(t.TempDir(), "aside")
			return errors.Join(os.Rename(dir, aside), os.CopyFS(dir, os.DirFS(aside)))
		},
		"without its database": func(dir string) error { return os.RemoveAll(filepath.Join(dir, databaseDir)) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := found(t, 1)[0]
			n := must(Start(dir, Options{}))
			must(0, addElement(t.Context(), n, "e"))
			must(0, pull(string(dir)))
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			if err := n.Wait(ctx); !errors.Is(err, ErrDiskFailed) || strings.Count(err.Error(), string(dir)) != 1 {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestADiskThatFailsDuringTheStartIsNamed(t *testing.T) {
	dir := found(t, 1)[0]
	n, cause := &Node{genesis: must(dir.Genesis())}, errors.New("a table is damaged")
	_, err := n.start(func(ctx context.Context) error {
		must(0, n.openDirectory(dir))
		_ = n.disk.database.Fail(cause)
		<-ctx.Done()
		return n.startHost(ctx, dir, Settings{Listen: loopback[:1]})
	})
	if err == nil || !strings.Contains(err.Error(), cause.Error()) {
		t.Errorf("got %v", err)
	}
}
