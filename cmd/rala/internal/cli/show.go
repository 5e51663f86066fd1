package cli

import (
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/terminal"
)

// Show prints a result as JSON if --json was given, and otherwise calls text.
func Show[T any](c *Globals, result T, text func()) error {
	if !c.JSON {
		text()
		return nil
	}
	encoder := terminal.NewJSONEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}

// ShowJSON prints a result only if --json was given.
func ShowJSON[T any](c *Globals, result T) error { return Show(c, result, func() {}) }
