package cli

import "github.com/rala-project/rala/cmd/rala/internal/target"

// Globals is the flags that every command takes.
type Globals struct {
	target.Locator
	JSON bool
}
