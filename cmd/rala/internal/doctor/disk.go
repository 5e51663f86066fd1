package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/testnet"
)

// examineDisk checks what can be checked quickly.
func examineDisk(ctx context.Context, dir node.Dir) (findings []Finding) {
	findings = diagnoseSpace(disk.SpaceOf(string(dir)))
	err := disk.CheckWritable(string(dir))
	if err == nil {
		err = dir.CheckDatabase(ctx)
	}
	if err != nil {
		findings = append(findings, diskProblem(err))
	}
	return findings
}

func diskProblem(err error) Finding {
	_, hint := exit.Classify(exit.AboutDirectory(err))
	return Finding{Problem, strings.ReplaceAll(err.Error(), "\n", "; "), hint}
}

const spaceHint = "Free some space, but delete nothing in the node's directory. A node stops when its disk is full."

func isAboutSpace(f Finding) bool { return f.Hint == spaceHint }

func diagnoseSpace(space disk.Space) []Finding {
	switch {
	case space.IsNearlyFull():
		return []Finding{{Problem, fmt.Sprintf("The disk is full, or nearly: %s.", space), spaceHint}}
	case space.IsLow():
		return []Finding{{Warning, fmt.Sprintf("The disk is filling up: %s.", space), spaceHint}}
	}
	return nil
}

// isNodes reports whether a directory is a node's, even one that has lost its identity or its genesis.
func isNodes(dir node.Dir) bool {
	_, err := os.Stat(dir.GenesisPath())
	return err == nil || dir.HasKeys()
}

// Verify reads and checks all that is stored in a node's directory, or in each of a devnet's. The nodes may be running.
func Verify(ctx context.Context, locator target.Locator) (findings []Finding, err error) {
	dirs, err := directoriesOf(locator)
	for _, dir := range dirs {
		err := dir.VerifyDatabase(ctx)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			findings = append(findings, diskProblem(err))
		default:
			findings = append(findings, Finding{OK, fmt.Sprintf("All that is stored in %s verifies.", dir), ""})
		}
	}
	return findings, err
}

func directoriesOf(locator target.Locator) (dirs []node.Dir, err error) {
	if locator.API != "" || locator.Dir == "" && os.Getenv("RALA_API") != "" {
		return nil, exit.Fail(exit.Usage, errors.New("--verify reads a node's files, and cannot go through its API"),
			"run it on the node's machine, with --dir.")
	}
	dir, err := locator.Directory()
	if err != nil {
		return nil, err
	}
	devnet, err := testnet.Open(dir)
	if errors.Is(err, testnet.ErrNoDevnet) {
		return []node.Dir{node.Dir(dir)}, nil
	} else if err != nil {
		return nil, err
	}
	for _, name := range devnet.Names() {
		dirs = append(dirs, node.Dir(filepath.Join(dir, name)))
	}
	return dirs, nil
}
