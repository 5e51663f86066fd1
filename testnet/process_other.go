//go:build !unix

package testnet

import (
	"os"
	"os/exec"
)

func leaveTerminal(*exec.Cmd) {}

// signal has only the one way here, which a node is built to survive.
func signal(process *os.Process, _ manner) { _ = process.Kill() }
