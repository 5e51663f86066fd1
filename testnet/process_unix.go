//go:build unix

package testnet

import (
	"os"
	"os/exec"
	"syscall"
)

// detachFromTerminal keeps Ctrl-C and a hang-up from reaching a node directly.
func detachFromTerminal(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

func signal(process *os.Process, how stopMode) {
	if how == stopByKill {
		_ = process.Kill()
		return
	}
	_ = process.Signal(syscall.SIGTERM)
	_ = process.Signal(syscall.SIGCONT) // it may be paused
}
