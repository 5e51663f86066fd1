package main

import (
	"cmp"
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

var update = flag.Bool("update", false, "write the command reference and the man page again")

const updateCommand = "go test ./cmd/rala -run TestTheReference -update"

func TestTheReferenceIsCurrent(t *testing.T) {
	root := newRoot()
	for path, want := range map[string]string{"../../docs/commands.md": markdownPage(root), "../../packaging/rala.1": manPage(root)} {
		if *update {
			if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
				t.Fatal(err)
			}
		}
		if have, err := os.ReadFile(path); err != nil {
			t.Error(err)
		} else if string(have) != want {
			t.Errorf("%s is stale; run: %s", path, updateCommand)
		}
	}
}

// documented lists the commands below parent, depth first. Cobra's text for each shell is left to --help.
func documented(parent *cobra.Command) (commands []*cobra.Command) {
	for _, command := range parent.Commands() {
		if !command.Hidden && parent.Name() != "completion" {
			commands = slices.Concat(commands, []*cobra.Command{command}, documented(command))
		}
	}
	return commands
}

func synopsis(command *cobra.Command) string {
	return command.Parent().CommandPath() + " " + command.Use
}

func paragraphs(command *cobra.Command) []string {
	return strings.Split(cmp.Or(command.Long, command.Short+"."), "\n\n")
}

func isLaidOut(paragraph string) bool { return strings.HasPrefix(paragraph, "  ") }

func unindented(text string) string { return strings.ReplaceAll("\n"+text, "\n  ", "\n")[1:] }

type option struct{ spelling, meaning string }

func options(command *cobra.Command) (all []option) {
	command.LocalFlags().VisitAll(func(f *pflag.Flag) {
		placeholder, meaning := pflag.UnquoteUsage(f)
		spelling := strings.TrimSpace("--" + f.Name + " " + placeholder)
		if f.Shorthand != "" {
			spelling = "-" + f.Shorthand + ", " + spelling
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, f.DefValue) {
			meaning += " (default " + f.DefValue + ")"
		}
		if !f.Hidden {
			all = append(all, option{spelling, meaning})
		}
	})
	return all
}
