package cli

import (
	"encoding/json"
	"os"
)

// Show prints a result as JSON if --json was given, and otherwise calls text.
func Show[T any](c *Globals, result T, text func()) error {
	if !c.JSON {
		text()
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

// ShowJSON prints a result only if --json was given.
func ShowJSON[T any](c *Globals, result T) error { return Show(c, result, func() {}) }
