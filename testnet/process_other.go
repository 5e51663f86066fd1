//go:build !unix

package testnet

import (
	"os"
	"os/exec"
)

func leaveTerminal(*exec.Cmd) {}

// signal always kills, since there is no SIGTERM here. A node's data survives that.
func signal(process *os.Process, _ manner) { _ = process.Kill() }
