package testnet

import (
	"os"
	"slices"
	"sync"
)

// A lifeline is the pipe that attached nodes have as their standard input.
// The system closes its owner's end even if the owner is killed.
type lifeline struct{ nodesEnd, ownersEnd *os.File }

// ownLifeline lasts as long as this process. An attached node passes on the one that
// it was given, so that a node which it starts outlives it, and still ends with the devnet.
var ownLifeline = sync.OnceValues(func() (line lifeline, err error) {
	if isAttachedNode() {
		return lifeline{nodesEnd: os.Stdin}, nil
	}
	line.nodesEnd, line.ownersEnd, err = os.Pipe()
	return line, err
})

func isAttachedNode() bool { return slices.Contains(os.Args, "--"+AttachedFlag) }
