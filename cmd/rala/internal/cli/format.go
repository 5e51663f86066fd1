package cli

import (
	"errors"
	"strconv"

	"github.com/spf13/cobra"
)

// formatFlag is an int that refuses 0, which the library would take for version 1.
type formatFlag int

func (f *formatFlag) String() string { return strconv.Itoa(int(*f)) }
func (f *formatFlag) Type() string   { return "version" }

func (f *formatFlag) Set(text string) error {
	if text != "1" && text != "2" {
		return errors.New("it must be 1 or 2")
	}
	*f = formatFlag(text[0] - '0')
	return nil
}

// AddFormatFlag adds --format, the version of a new network.
func AddFormatFlag(command *cobra.Command, version *int) {
	*version = 2
	command.Flags().Var((*formatFlag)(version), "format", "the network's `version`: 2, or 1, which release 1 runs too")
}
