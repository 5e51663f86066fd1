package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

var shellBlock = regexp.MustCompile("(?s)\n```sh\n(.*?)```")

// Each page's sh blocks run in order, in an empty directory.
func TestTheCommandsInTheDocsWork(t *testing.T) {
	for _, tool := range []string{"bash", "curl"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skip(err)
		}
	}
	pages, _ := filepath.Glob("../../docs/*.md")
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		script := ""
		for _, block := range shellBlock.FindAllSubmatch(text, -1) {
			script += string(block[1])
		}
		if script == "" {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			shell := exec.CommandContext(t.Context(), "bash", "-euxc", "trap 'rala devnet down || true' EXIT\n"+script)
			shell.Dir = t.TempDir()
			shell.Env = append(os.Environ(), "RALA_DIR="+filepath.Join(shell.Dir, "net"), "RALA_API=", "GORACE=atexit_sleep_ms=0", "no_proxy=*")
			if output, err := shell.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output[max(len(output)-3000, 0):])
			}
		})
	}
}
