package main

import (
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

const overview = `Commands find their node through --dir, or at --api. Most take - for standard input or output.
The exit status is:

  0  done
  1  the answer is no: an absent key, a conflict, a proof that does not hold
  2  bad usage or input; nothing changed
  3  unavailable; a write may yet take effect`

// Commands are listed in the order in which a newcomer needs them.
func init() { cobra.EnableCommandSorting = false }

func addSection(root *cobra.Command, title string, commands ...*cobra.Command) {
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
	cli.Explained(cli.RefusingStrays(completion), "'rala completion SHELL --help' says how to load it.")
}
