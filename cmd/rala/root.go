package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/command/data"
	"github.com/rala-project/rala/cmd/rala/internal/command/devnet"
	"github.com/rala-project/rala/cmd/rala/internal/command/evidence"
	"github.com/rala-project/rala/cmd/rala/internal/command/govern"
	"github.com/rala-project/rala/cmd/rala/internal/command/operate"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
)

func newRoot() *cobra.Command {
	c := new(cli.Globals)
	root := cli.WithHelp(cli.Group("rala", "A replicated store that proves it when a replica lies, and replaces the liar"), overview)
	addSection(root, "Try it", devnet.Commands(c))
	addSection(root, "Read and write", data.Commands(c))
	addSection(root, "Check the evidence", evidence.Commands(c))
	addSection(root, "Run a node", operate.Commands(c))
	addSection(root, "Found and govern a network", govern.Commands(c))
	root.AddCommand(versionCommand(c))
	addCompletion(root)
	addExamples(root)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return exit.BadUsage(err) })
	root.PersistentPreRunE = func(*cobra.Command, []string) error {
		if c.Timeout <= 0 {
			return exit.BadUsage(fmt.Errorf("--timeout must be above zero, not %s", c.Timeout))
		}
		return nil
	}
	flags := root.PersistentFlags()
	flags.StringVar(&c.Dir, "dir", "", "a node's or a devnet's `directory` (default $RALA_DIR, or ~/.local/share/rala)")
	flags.StringVar(&c.API, "api", "", "talk to the node at this `URL` instead (default $RALA_API)")
	flags.StringVar(&c.Token, "token", "", "the bearer `token` of the node at --api (default $RALA_TOKEN)")
	flags.StringVar(&c.CA, "ca", "", "trust the certificates in this PEM `file` for --api (default $RALA_CA)")
	flags.BoolVar(&c.JSON, "json", false, "print one JSON document")
	flags.DurationVar(&c.Timeout, "timeout", 10*time.Second, "give up after this long; for a list, an import or an export, on each step")
	return root
}

const overview = `Commands find their node through --dir, or at --api. Most take - for standard input or output.
The exit status is:

  0  done
  1  the answer is no: an absent key, a conflict, a proof that does not hold
  2  bad usage or input; nothing changed
  3  unavailable; a write may yet take effect`

// Commands are listed in the order in which a newcomer needs them.
func init() { cobra.EnableCommandSorting = false }

func addSection(root *cobra.Command, title string, commands []*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, command := range commands {
		command.GroupID = title
	}
	root.AddCommand(commands...)
}

// addCompletion adds cobra's own command early, so that it is documented and refuses an unknown shell.
func addCompletion(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	completion, _, _ := root.Find([]string{"completion"})
	completion.Short = "Print the completion script for bash, zsh, fish or powershell"
	cli.WithHelp(cli.RejectUnknownSubcommands(completion), "'rala completion SHELL --help' says how to load it.")
}
