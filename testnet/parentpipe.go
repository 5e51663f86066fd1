package testnet

import (
	"os"
	"slices"
	"sync"
)

// parentPipe is the standard input of attached nodes, which exit when it closes.
// The system closes the write end when the parent process ends, even if that is killed.
type parentPipe struct{ readEnd, writeEnd *os.File }

// ownParentPipe lasts as long as this process. An attached node passes on the pipe that it was given,
// so a node that it starts survives it, and still exits with the devnet's parent.
var ownParentPipe = sync.OnceValues(func() (pipe parentPipe, err error) {
	if isAttachedNode() {
		return parentPipe{readEnd: os.Stdin}, nil
	}
	pipe.readEnd, pipe.writeEnd, err = os.Pipe()
	return pipe, err
})

func isAttachedNode() bool { return slices.Contains(os.Args, "--"+AttachedFlag) }
