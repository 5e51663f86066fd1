package cli

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// WithDashedArguments moves a command's arguments behind "--", so that -5 and -x
// are data. What starts with two dashes stays a flag: a mistyped one must not be stored.
func WithDashedArguments(root *cobra.Command, args []string) []string {
	command, depth := root, 0
	var flags, words []string
	for i := 0; i < len(args); i++ {
		arg := args[i]
		switch flag := findFlag(command, arg); {
		case arg == "--":
			words, i = append(words, args[i+1:]...), len(args)
		case flag != nil && flag.NoOptDefVal == "" && !strings.Contains(arg, "=") && i+1 < len(args):
			flags, i = append(flags, arg, args[i+1]), i+1
		case flag != nil && flag.NoOptDefVal == "" && !strings.Contains(arg, "="):
			return args // it lacks its value, which cobra says
		case flag != nil || arg == "-h" || strings.HasPrefix(arg, "--"):
			flags = append(flags, arg)
		default:
			words = append(words, arg)
			if i := slices.IndexFunc(command.Commands(), func(c *cobra.Command) bool { return c.Name() == arg }); i >= 0 && depth == len(words)-1 {
				command, depth = command.Commands()[i], depth+1
			}
		}
	}
	if command.HasSubCommands() {
		return args
	}
	return slices.Concat(words[:depth], flags, []string{"--"}, words[depth:])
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
