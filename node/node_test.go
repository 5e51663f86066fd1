package node

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error with %q", err, cause)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happens that %s", what)
		}
	}
}

var loopback = []string{"/ip4/127.0.0.1/tcp/0", "/ip4/127.0.0.1/udp/0/quic-v1"}

// found makes the directories of a network that is no devnet.
func found(t testing.TB, replicas int) (dirs []Dir) {
	charter := protocol.Charter{
		Name: t.Name(), Quorum: protocol.Majority, Writers: protocol.OpenWriters, Threshold: 1, Administrators: []keys.PublicKey{{1}},
	}
	for i := range replicas {
		dirs = append(dirs, Dir(t.TempDir()))
		charter.Replicas = append(charter.Replicas, must(dirs[i].CreateKeys()))
	}
	for _, dir := range dirs {
		must(0, dir.SetGenesis(must(protocol.NewGenesis(charter))))
		must(0, dir.SetSettings(Settings{Listen: loopback, API: "127.0.0.1:0"}))
	}
	return dirs
}

// start runs a node until the test ends or stop is called.
func start(t testing.TB, dir Dir, faults Faults) (client api.Remote, stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		if err := Run(ctx, dir, Options{Faults: faults}); err != nil {
			t.Error(err)
		}
	}()
	stop = func() { cancel(); <-ended }
	t.Cleanup(stop)
	eventually(t, "the node starts", func() bool {
		var running bool
		client, running = dir.Remote()
		return running || t.Failed()
	})
	return client, stop
}

func add(t *testing.T, client api.Remote, set string, elements ...string) {
	t.Helper()
	var batch api.Batch
	for _, element := range elements {
		batch.Operations = append(batch.Operations, api.SetAdd(set, element))
	}
	if _, err := client.Apply(t.Context(), batch); err != nil {
		t.Fatal(err)
	}
}

func list(t *testing.T, client api.Remote, level api.Consistency) (elements []string) {
	t.Helper()
	for _, element := range must(client.Snapshot(t.Context(), api.Query{Reads: []api.Read{api.SetList("s")}, Consistency: level})).Answers[0].Elements {
		elements = append(elements, string(element))
	}
	return elements
}

func TestTwoReplicasAgreeOverEachTransport(t *testing.T) {
	for i, transport := range []string{"TCP", "QUIC"} {
		t.Run(transport, func(t *testing.T) {
			dirs := found(t, 2)
			must(0, dirs[0].SetSettings(Settings{Listen: loopback[i : i+1], API: "127.0.0.1:0"}))
			first, _ := start(t, dirs[0], nil)
			must(0, dirs[1].SetSettings(Settings{API: "127.0.0.1:0", Peers: must(first.Status(t.Context())).Addrs}))
			second, _ := start(t, dirs[1], nil)
			add(t, first, "s", "one")
			add(t, second, "s", "two")
			if got := fmt.Sprint(list(t, first, api.Quorum)); got != "[one two]" {
				t.Error(got)
			}
		})
	}
}

func TestWhatIsInUseIsNamed(t *testing.T) {
	dirs := found(t, 2)
	client, _ := start(t, dirs[0], nil)
	wantError(t, Run(t.Context(), dirs[0], Options{}), fmt.Sprintf("is in use by process %d", os.Getpid()))

	taken := []Settings{{API: strings.TrimPrefix(client.URL, "http://")}}
	for _, address := range must(client.Status(t.Context())).Addrs {
		address, _, _ = strings.Cut(address, "/p2p/")
		taken = append(taken, Settings{Listen: []string{loopback[0], address}, API: "127.0.0.1:0"})
	}
	for _, settings := range taken {
		must(0, dirs[1].SetSettings(settings))
		if err := Run(t.Context(), dirs[1], Options{}); !errors.Is(err, ErrInUse) {
			t.Errorf("%v: got %v", settings, err)
		}
	}
}

func TestBadSettingsNameTheCause(t *testing.T) {
	dir := found(t, 1)[0]
	for settings, cause := range map[string]string{
		"\nlisen = []":                     `line 2: "lisen" is no setting; did you mean "listen"`,
		"api = ":                           "line 1",
		`listen = ["127.0.0.1:4001"]`:      "the setting listen",
		`peers = ["/ip4/127.0.0.1/tcp/1"]`: "does not end in /p2p/",
		`api = "0.0.0.0:0"`:                "needs a bearer token",
		"api = '0.0.0.0:0'\napi_token = '0123456789abcdef'":                   "needs TLS",
		"pprof = '0.0.0.0:6060'":                                              "must be on loopback",
		"api_origins = ['rala.example']":                                      "is no origin",
		"api_origins = ['https://*.example']":                                 "wildcard",
		"api_origins = ['https://rala.example/api']":                          "write https://rala.example",
		"api_read_token = 'short'":                                            "api_read_token must have at least 16",
		"api_read_token = '0123456789abcdef'":                                 "needs api_token too",
		"api_token = '0123456789abcdef'\napi_read_token = '0123456789abcdef'": "must differ",
		"api_token = 'short'":                                                 "at least 16",
	} {
		must(0, os.WriteFile(dir.path(settingsFile), []byte(settings), 0o600))
		wantError(t, Run(t.Context(), dir, Options{}), cause)
	}
}

func TestAMissingQuorumIsExplainedAndLocalReadsGoOn(t *testing.T) {
	client, _ := start(t, found(t, 3)[0], nil)
	ctx, cancel := context.WithTimeout(t.Context(), 1500*time.Millisecond)
	defer cancel()
	_, err := client.Apply(ctx, api.Batch{Operations: []api.Operation{api.SetAdd("s", "e")}})
	wantError(t, err, "no quorum: this node reaches 1 of 3 members, and needs 2; the write may yet take effect")
	if elements := list(t, client, api.Local); len(elements) > 0 {
		t.Errorf("an uncertified write shows: %v", elements)
	}
}

func TestAWipedDatabaseLeavesAnObserver(t *testing.T) {
	dir := found(t, 1)[0]
	client, stop := start(t, dir, nil)
	add(t, client, "s", "one")
	stop()
	must(0, os.RemoveAll(filepath.Join(string(dir), databaseDir)))
	for range 2 {
		client, stop = start(t, dir, nil)
		if status := must(client.Status(t.Context())); status.Signing || !strings.Contains(status.Refusal, "database is gone") {
			t.Errorf("signing %t, refusal %q", status.Signing, status.Refusal)
		}
		stop()
	}
}
