package compat

import (
	"regexp"
	"strings"
	"testing"
)

// The lines of a command's help, after "Usage:".
var (
	subcommandLine = regexp.MustCompile(`^  ([a-z][a-z-]*) +[A-Z]`)
	flagLine       = regexp.MustCompile(`^ +(?:(-\w), )?(--[\w-]+)( \S+)?  `)
)

func TestEveryCommandAndFlagOfRelease1Exists(t *testing.T) {
	begin(t)
	released, present := facts{}, facts{}
	addCommand(t, released, oldRala, "rala")
	addCommand(t, present, newRala, "rala")
	if released["rala kv put --file"] == "" || released["rala admin grant -o"] == "" {
		t.Fatalf("release 1's help was misread as %q", released)
	}
	expectKept(t, "the command line", released, present)
}

// addCommand reads a command's flags from its help, and goes on to its subcommands.
func addCommand(t *testing.T, into facts, release binary, command string) {
	into[command] = "a command"
	help := release.run(t, "", append(strings.Fields(command)[1:], "--help")...)
	_, usage, _ := strings.Cut(help, "Usage:")
	for line := range strings.Lines(usage) {
		subcommand, flag := subcommandLine.FindStringSubmatch(line), flagLine.FindStringSubmatch(line)
		switch {
		case subcommand != nil && subcommand[1] != "rala":
			addCommand(t, into, release, command+" "+subcommand[1])
		case flag != nil:
			short, long, argument := flag[1], flag[2], flag[3]
			into[command+" "+long] = "a switch"
			if argument != "" {
				into[command+" "+long] = "a flag with a value"
			}
			if short != "" {
				into[command+" "+short] = "short for " + long
			}
		}
	}
}
