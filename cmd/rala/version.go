package main

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
)

func versionCommand(c *cli.Globals) *cobra.Command {
	return c.Command("version", "Print the version", 0, 0, func(context.Context, []string) error {
		version := struct {
			Version string `json:"version"`
			Go      string `json:"go"`
		}{"unknown", runtime.Version()}
		if info, ok := debug.ReadBuildInfo(); ok {
			version.Version = info.Main.Version
		}
		return cli.Show(c, version, func() { fmt.Printf("rala %s, built with %s\n", version.Version, version.Go) })
	})
}
