package main

import (
	"cmp"
	"strings"
	"testing"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

func TestTheExamplesInTheHelpParse(t *testing.T) {
	for path, lines := range examples {
		if command, _, _ := newRoot().Find(strings.Fields(path)[1:]); command.CommandPath() != path {
			t.Errorf("there are examples for %q, which is no command", path)
		}
		for _, line := range lines {
			root := newRoot()
			command, rest, err := root.Find(cli.SeparateArguments(root, strings.Fields(line)[1:]))
			if err := cmp.Or(err, command.ParseFlags(rest), command.ValidateArgs(command.Flags().Args())); err != nil {
				t.Errorf("%s: %v", line, err)
			} else if command.HasSubCommands() && command.Flags().NArg() > 0 {
				t.Errorf("%s: there is no such command", line)
			}
		}
	}
}
