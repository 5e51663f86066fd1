package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestRelease1sDialClientWorksAgainstNewNodes(t *testing.T) {
	begin(t)
	w := found(t, newRala, 3, 1, 0)
	w.start(newRala, "r1", "r2", "r3", "s1")
	r1 := w.nodes["r1"]
	// The client must follow a fork and a change of the members from the genesis, and find the members through one peer.
	written := history{}
	written.putLarge(r1, "large")
	liar := w.fork(newRala)
	w.stop("r3")
	written.put(r1, "greeting", 200)

	got := oldDial.run(t, w.workDir, "-genesis", genesisFile, "-peer", r1.address(), "-read", "greeting")
	if got != written["greeting"] {
		t.Errorf("the client read %q, want %q", got, written["greeting"])
	}
	r1.expect("kv get dial/key", "value")
	r1.expect("set list dial", "element")
	r1.expect("counter get dial", "3")
	r1.expect("max get dial", "4")
	r1.run("receipt verify dial.json --genesis " + genesisFile)
	w.expectAccused(liar)
}

// session is commands in turn, each with its status and a part of what it prints with --json.
// GENESIS stands for the genesis file, PROOF for the ID of the network's one proof, and CURSOR for the session's start.
var session = []struct {
	line   string
	status int
	prints string
}{
	{"kv put colour green --receipt receipt.json", 0, `"root"`},
	{"kv get colour --consistency audited", 0, `"green"`},
	{"kv import rows.csv", 0, "1"},
	{"kv list", 0, `"imported"`},
	{"kv del colour", 0, `"root"`},
	{"kv get colour", 1, ""},
	{"set add s kept removed", 0, `"root"`},
	{"set remove s removed", 0, `"root"`},
	{"set has s kept removed", 1, "false"},
	{"set import lines rows.csv", 0, "2"},
	{"set list s", 0, `"kept"`},
	{"counter add c 41 --idempotency-key once", 0, `"root"`},
	{"apply batch.json", 0, `"root"`},
	{"counter get c", 0, "42"},
	{"max put m 77", 0, `"root"`},
	{"max get m", 0, "77"},
	{"snapshot kv:row prefix:r set:s counter:c max:m", 0, `"imported"`},
	{"watch --from CURSOR --object counter --count 1", 0, `"counter.add"`},
	{"agree commit-adopt a first", 0, `"commit"`},
	{"agree commit-adopt a second", 1, `"first"`},
	{"oneshot open ceremony", 0, "ceremony@"},
	{"oneshot propose ceremony share", 0, `"share"`},
	{"export export.jsonl", 0, `"exported"`},
	{"import export.jsonl", 0, ""},
	{"audit export.jsonl --genesis GENESIS", 1, `"equivocation"`},
	{"receipt verify receipt.json --genesis GENESIS", 0, `"green"`},
	{"proof list", 0, `"equivocation"`},
	{"proof show PROOF", 0, `"equivocation"`},
	{"proof export PROOF proof.json", 0, ""},
	{"proof verify proof.json --genesis GENESIS", 0, "true"},
	{"proof publish proof.json", 0, "false"},
	{"status", 0, `"replica"`},
	{"doctor", 0, `"ok"`},
	{"invite", 0, "rala:"},
	{"member list", 0, `"evicted"`},
	{"spare add card.json --key net/administrator.key", 0, `"members"`},
	{"spare list", 0, `"spare"`},
}

// Release 1's command line meets new nodes when a server is upgraded first. The new one meets scripts that parse its JSON.
func TestACommandLineSessionGoesAsInRelease1(t *testing.T) {
	begin(t)
	released := playSession(t, oldRala, oldRala, 1)
	for _, commandLine := range []binary{oldRala, newRala} {
		expectKept(t, "the JSON of "+commandLine.String()+" against new nodes", released, playSession(t, commandLine, newRala, 1))
	}
	expectKept(t, "the JSON on a network of version 2", released, playSession(t, newRala, newRala, 2))
}

// playSession returns the shape of all that the session printed.
func playSession(t *testing.T, commandLine, nodes binary, version int) facts {
	names := []string{"r1", "r2", "r3", "s1", "o1"}
	w := foundVersion(t, nodes, version, 3, 1, 1)
	w.start(nodes, names...)
	defer w.stop(names...)
	w.settle()
	w.fork(commandLine)
	w.nodes["o1"].run("keys card card.json")
	for name, content := range map[string]string{"rows.csv": "key,value\nrow,imported\n", "batch.json": `{"op":"counter.add","name":"c","number":1}`} {
		err := os.WriteFile(filepath.Join(w.workDir, name), []byte(content), 0o600)
		if err != nil {
			t.Fatal(err)
		}
	}
	r1 := w.nodes["r1"]
	cursor := decode[struct{ Cursor string }](t, r1.run("snapshot counter:c --json")).Cursor
	words := strings.NewReplacer("GENESIS", genesisFile, "PROOF", r1.firstProof(), "CURSOR", cursor)
	shapes := facts{}
	for _, step := range session {
		flags := []string{"--json", "--api=" + *r1.api.Load(), "--timeout=" + patience.String()}
		ended := commandLine.try(t, w.workDir, append(flags, strings.Fields(words.Replace(step.line))...)...)
		if ended.status != step.status || !strings.Contains(ended.stdout, step.prints) {
			t.Errorf("%s %s, against %s: status %d, want %d and %q in:\n%s%s",
				commandLine, step.line, r1, ended.status, step.status, step.prints, ended.stdout, ended.stderr)
		}
		for path, kind := range shapeOf(t, ended.stdout) {
			shapes["`"+step.line+"` "+path] = kind
		}
	}
	return shapes
}
