//go:build unix

package cli

import (
	"os/signal"
	"syscall"
)

// surviveLostOutput keeps a write to the log from ending the process, as Go does for a closed pipe, or from
// suspending it, as a terminal may do to a job in the background.
func surviveLostOutput() { signal.Ignore(syscall.SIGPIPE, syscall.SIGTTOU) }
