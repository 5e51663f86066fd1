//go:build unix

package testnet

import (
	"os"
	"os/exec"
	"syscall"
)

// leaveTerminal keeps Ctrl-C and a hang-up from reaching a node directly.
func leaveTerminal(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setsid: true} }

func signal(process *os.Process, how manner) {
	if how == atOnce {
		_ = process.Kill()
		return
	}
	_ = process.Signal(syscall.SIGTERM)
	_ = process.Signal(syscall.SIGCONT) // it may be paused
}
