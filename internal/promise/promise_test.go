// Package promise guards the exported Go names: a program written against release 1 must still compile,
// and nothing is exported by accident. It guards the wire's field numbers too.
package promise

import (
	"go/types"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"github.com/rala-project/rala/internal/promise/release"
)

const (
	module        = "github.com/rala-project/rala"
	additionsFile = "additions.txt"
)

func TestTheExportedNamesAreThoseOfRelease1(t *testing.T) {
	released, present := load(t, release.First(t)), load(t, release.Present(t))
	for _, complaint := range compare(released, present, readAdditions(t)) {
		t.Error(complaint)
	}
}

// compare returns a complaint for each break, each addition that is not listed, and each listed one that is gone.
func compare(released, present []*types.Package, additions []string) []string {
	var complaints, added []string
	for _, change := range apidiff.Changes(flatten(released), flatten(present)).Changes {
		message := strings.ReplaceAll(change.Message, exportedPrefix, "")
		switch {
		case !change.Compatible:
			complaints = append(complaints, "this breaks programs written against release 1: "+message)
		case slices.Contains(additions, message):
			added = append(added, message)
		default:
			complaints = append(complaints, "unexport this, or promise it for ever in "+additionsFile+": "+message)
		}
	}
	for _, broken := range brokenLiterals(released, present) {
		complaints = append(complaints, "this breaks literals without keys that were written against release 1: "+broken)
	}
	for _, addition := range additions {
		if !slices.Contains(added, addition) {
			complaints = append(complaints, additionsFile+" promises this, and it is gone: "+addition)
		}
	}
	return complaints
}

// load returns the types of the module's packages, commands aside.
func load(t *testing.T, root string) []*types.Package {
	t.Helper()
	loaded, err := packages.Load(&packages.Config{Dir: root, Mode: packages.NeedName | packages.NeedTypes}, "./...")
	if err != nil {
		t.Fatal(err)
	}
	var libraries []*types.Package
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			t.Fatalf("%s does not compile in %s: %v", p.PkgPath, root, p.Errors)
		}
		if p.Name != "main" {
			libraries = append(libraries, p.Types)
		}
	}
	if len(libraries) == 0 {
		t.Fatalf("%s holds no packages", root)
	}
	return libraries
}

func readAdditions(t *testing.T) []string {
	t.Helper()
	text, err := os.ReadFile(additionsFile)
	if err != nil {
		t.Fatal(err)
	}
	var additions []string
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSpace(line)
		if line != "" && !strings.HasPrefix(line, "#") {
			additions = append(additions, line)
		}
	}
	return additions
}
