package compat

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Survivors and their operators may be of either release.
func TestExportsCrossBetweenTheReleases(t *testing.T) {
	begin(t)
	source := found(t, oldRala, 1, 0, 0)
	r1 := source.nodes["r1"]
	r1.start(oldRala)
	// The keys are so many that a new export has lines of them, beside its last.
	rows := "key,value\n"
	for i := range 600 {
		rows += fmt.Sprintf("%01000d,v\n", i)
	}
	if err := os.WriteFile(filepath.Join(source.workDir, "rows.csv"), []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	r1.run("kv import rows.csv")
	r1.run("kv put deleted old")
	r1.run("kv put changed old")
	r1.run("export early.jsonl")
	r1.run("kv del deleted")
	r1.run("kv put changed new")
	r1.run("export late.jsonl")
	source.run(newRala, "export late-from-old-node.jsonl --writers")
	want := r1.run("kv list")
	r1.stop()
	r1.start(newRala)
	r1.run("export late-new.jsonl")
	r1.run("export late-with-writers.jsonl --writers")
	r1.stop()
	source.run(oldRala, "audit late-new.jsonl late-with-writers.jsonl late-from-old-node.jsonl --genesis "+genesisFile)

	for _, c := range []struct {
		importer binary
		version  int
		imports  []string
	}{
		{oldRala, 1, []string{"DIR/late-new.jsonl", "DIR/late-with-writers.jsonl"}},
		{oldRala, 1, []string{"DIR/late-from-old-node.jsonl"}},
		{newRala, 1, []string{"DIR/late.jsonl DIR/early.jsonl"}},
		{newRala, 2, []string{"DIR/late.jsonl", "DIR/early.jsonl"}},
		{newRala, 2, []string{"DIR/early.jsonl", "DIR/late-new.jsonl"}},
		{newRala, 2, []string{"DIR/early.jsonl", "DIR/early.jsonl DIR/late-from-old-node.jsonl"}},
	} {
		fresh := foundVersion(t, c.importer, c.version, 1, 0, 0).nodes["r1"]
		fresh.start(c.importer)
		for _, files := range c.imports {
			fresh.run("import " + strings.ReplaceAll(files, "DIR", source.workDir))
		}
		if got := fresh.run("kv list"); got != want {
			t.Errorf("after %s imports %q, the map has %d bytes for %d, and ends in %q", c.importer, c.imports, len(got), len(want), got[max(len(got)-40, 0):])
		}
		fresh.stop()
	}
}
