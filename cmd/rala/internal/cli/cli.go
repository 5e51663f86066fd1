// Package cli holds what every command shares: the global flags, the constructors that check the number of arguments
// and apply --timeout, and the choice between text and JSON output.
package cli

import (
	"errors"

	"github.com/rala-project/rala/cmd/rala/internal/target"
)

// ErrHangUp is the cause of a command's context that SIGHUP has ended.
var ErrHangUp = errors.New("the process got SIGHUP, as when its terminal closes")

// Globals holds the flags that every command takes.
type Globals struct {
	target.Locator
	JSON bool
}
