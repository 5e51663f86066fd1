package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rala-project/rala/node"
)

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	promptedLine = regexp.MustCompile(`^(\w+)\$ +rala ([^#|;&$]*)(#.*)?$`)
)

// reader does what a section of the manual says. Each prompt there is a machine, and here a directory of that name.
type reader struct {
	ts      *testscript.TestScript
	listen  map[string]string // by machine
	printed map[string]string // by the placeholder that the manual has for it
	keys    int
}

// follow PAGE HEADING MAX runs the commands in a section, and fails if there are none or more than MAX.
func follow(ts *testscript.TestScript, _ bool, args []string) {
	page, err := os.ReadFile(filepath.Join("../../docs", args[0]))
	ts.Check(err)
	_, section, _ := strings.Cut(string(page), "\n## "+args[1]+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	var lines []string
	for _, block := range consoleBlock.FindAllStringSubmatch(section, -1) {
		lines = append(lines, strings.Split(strings.TrimSpace(block[1]), "\n")...)
	}
	if limit, _ := strconv.Atoi(args[2]); len(lines) == 0 || len(lines) > limit {
		ts.Fatalf("the section has %d commands, and should have 1 to %d", len(lines), limit)
	}
	r := reader{ts: ts, listen: map[string]string{}, printed: map[string]string{}}
	for _, line := range lines {
		match := promptedLine.FindStringSubmatch(line)
		if match == nil {
			ts.Fatalf("this is not one command after a machine's prompt: %s", line)
		}
		ts.Logf("%s", line)
		r.run(match[1], strings.Fields(match[2]))
	}
}

func (r *reader) run(machine string, words []string) {
	for i, word := range words {
		if text, isPlaceholder := r.printed[word]; isPlaceholder {
			words[i] = text
		}
	}
	words = append(words, "--dir", machine, "--timeout", "2m")
	switch words[0] {
	case "init":
		words = append(words, "--listen", r.listenAddress(machine))
	case "join":
		r.serve(machine, append(words, "--listen", r.listenAddress(machine)))
		return
	}
	r.ts.Check(r.ts.Exec("rala", words...))
	output := strings.TrimSpace(r.ts.ReadFile("stdout"))
	switch {
	case words[0] == "init": // the card is handed over
		r.ts.Check(os.WriteFile(r.ts.MkAbs(machine+".json"), []byte(r.ts.ReadFile(output)), 0o600))
	case words[0] == "genesis":
		r.printed["ID"] = output
	case slices.Equal(words[:2], []string{"admin", "keygen"}):
		r.keys++
		r.printed[fmt.Sprint("KEY", r.keys)] = output
	}
}

// listenAddress has a port that goes on the card, from below the ranges that devnets and the system pick from.
func (r *reader) listenAddress(machine string) string {
	for r.listen[machine] == "" {
		address := fmt.Sprint("/ip4/127.0.0.1/tcp/", 7000+rand.IntN(3000))
		isTaken := slices.Contains(slices.Collect(maps.Values(r.listen)), address)
		if !isTaken && (node.Settings{Listen: []string{address}, API: node.DefaultAPI}).CheckPorts() == nil {
			r.listen[machine] = address
		}
	}
	return r.listen[machine]
}

// serve leaves a node running until the script ends, with its output in MACHINE.log, and returns once it answers.
func (r *reader) serve(machine string, words []string) {
	log, err := os.Create(r.ts.MkAbs(machine + ".log"))
	r.ts.Check(err)
	defer log.Close()
	process := exec.Command("rala", words...)
	process.Dir, process.Stdout, process.Stderr = r.ts.MkAbs("."), log, log
	r.ts.Check(process.Start())
	r.ts.Defer(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
	eventually(r.ts, false, []string{"rala", "status", "--dir", machine})
}
