package main

import (
	"errors"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"rala": main, "crowd": crowd, "flood": flood})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script",
		Setup: func(env *testscript.Env) error {
			env.Setenv("RALA_DIR", env.WorkDir+"/net")
			env.Setenv("RALA_LISTEN", "/ip4/127.0.0.1/tcp/0")
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return os.CopyFS(env.WorkDir+"/samples", os.DirFS("testdata/samples"))
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": exitStatus, "capture": capture, "devnet": startDevnet, "stop-at-end": stopAtEnd, "eventually": eventually,
			"follow": follow,
		},
	})
}

// status N COMMAND… demands that exit status.
func exitStatus(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if exit, ok := errors.AsType[*exec.ExitError](ts.Exec(args[1], args[2:]...)); ok {
		got = exit.ExitCode()
	}
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("the exit status is %d, not %s", got, args[0])
	}
}

// eventually COMMAND… repeats it until it succeeds.
func eventually(ts *testscript.TestScript, _ bool, args []string) {
	for deadline := time.Now().Add(2 * time.Minute); ts.Exec(args[0], args[1:]...) != nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("it never succeeds")
		}
	}
}

// capture NAME REGEXP sets a variable to the first group that matches in the last output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match for %s", args[1])
	}
	ts.Setenv(args[0], match[1])
}

// devnet FLAG… starts one that is stopped however the script ends.
func startDevnet(ts *testscript.TestScript, _ bool, args []string) {
	stopAtEnd(ts, false, nil)
	ts.Check(ts.Exec("rala", append([]string{"devnet", "up", "--detach", "--timeout", "2m"}, args...)...))
}

// stop-at-end takes the script's devnet down, however the script ends.
func stopAtEnd(ts *testscript.TestScript, _ bool, _ []string) {
	dir := ts.Getenv("RALA_DIR")
	ts.Defer(func() { _ = exec.Command("rala", "devnet", "down", "--dir", dir).Run() })
}
