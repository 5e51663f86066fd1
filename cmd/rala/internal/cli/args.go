package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// SeparateArguments moves a command's positional arguments behind "--", so that -5 and -x are taken as data.
// Anything that starts with two dashes stays a flag, because a mistyped flag must not be stored as a value.
func SeparateArguments(root *cobra.Command, args []string) []string {
	command := root
	var path, flags, positional []string // path holds the names of the subcommands
	for i := 0; i < len(args); i++ {
		arg := args[i]
		flag := findFlag(command, arg)
		valueFollows := flag != nil && flag.NoOptDefVal == "" && !strings.Contains(arg, "=")
		subcommand := findSubcommand(command, arg)
		switch {
		case arg == "--":
			positional = append(positional, args[i+1:]...)
			i = len(args)
		case valueFollows && i+1 == len(args):
			return args // cobra will report the missing value
		case valueFollows:
			flags = append(flags, arg, args[i+1])
			i++
		case flag != nil || arg == "-h" || strings.HasPrefix(arg, "--"):
			flags = append(flags, arg)
		case subcommand != nil && len(positional) == 0:
			command = subcommand
			path = append(path, arg)
		default:
			positional = append(positional, arg)
		}
	}
	if command.HasSubCommands() {
		return args
	}
	return slices.Concat(path, flags, []string{"--"}, positional)
}

func findSubcommand(parent *cobra.Command, name string) *cobra.Command {
	for _, command := range parent.Commands() {
		if command.Name() == name {
			return command
		}
	}
	return nil
}

func findFlag(command *cobra.Command, arg string) *pflag.Flag {
	name, _, _ := strings.Cut(arg, "=")
	for _, flags := range []*pflag.FlagSet{command.Flags(), command.Root().PersistentFlags()} {
		if long, ok := strings.CutPrefix(name, "--"); ok && flags.Lookup(long) != nil {
			return flags.Lookup(long)
		}
		if len(name) == 2 && name[0] == '-' && flags.ShorthandLookup(name[1:]) != nil {
			return flags.ShorthandLookup(name[1:])
		}
	}
	return nil
}

// FileOrStandardStream returns the optional FILE argument, or else "-", which names standard input or output.
func FileOrStandardStream(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}
