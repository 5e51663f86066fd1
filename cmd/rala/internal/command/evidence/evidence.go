// Package evidence has the commands that show and check what replicas signed: `rala proof`, `rala receipt` and `rala
// audit`.
package evidence

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

type commands struct{ *cli.Globals }

// Commands returns the commands in the order of the help.
func Commands(globals *cli.Globals) []*cobra.Command {
	c := &commands{globals}
	return []*cobra.Command{c.proofCommand(), c.receiptCommand(), c.auditCommand()}
}
