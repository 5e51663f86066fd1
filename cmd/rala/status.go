package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *cli) statusCommand() *cobra.Command {
	return c.online("status", "Show the network's health and members as one node sees them; it needs no quorum", 0, 0, func(ctx context.Context, t target, _ []string) error {
		s, err := t.Status(ctx)
		if err != nil {
			return err
		}
		return show(c, s, func() {
			printTable([][]string{
				{"network", s.Network.String()},
				{"health", health(s)},
				{"members", t.labels(s.Members)},
				{"spares", t.labels(s.Spares)},
				{"accused", t.labels(s.Accused)},
				{"period", fmt.Sprint(s.Period)},
				{"size", fmt.Sprint(s.Size)},
				{"root", s.Root.String()},
				{"this node", fmt.Sprintf("%s, %s", t.label(s.ID), s.Role)},
				{"signing", strings.TrimSuffix(yesNo(s.Signing)+": "+s.Refusal, ": ")},
			})
			members, _ := t.Members(ctx) // without them the advice is only less exact
			for _, f := range t.diagnose(s, members) {
				if f.Level == levelProblem {
					fmt.Fprintf(os.Stderr, "\n%s\nhint: %s\n", printable(f.Text), f.Hint)
				}
			}
		})
	})
}

func health(s api.Status) string {
	reach := fmt.Sprintf("%d of %d members in reach, %d needed", s.Reachable, len(s.Members), s.Quorum)
	switch {
	case s.Reachable < s.Quorum:
		return "no quorum: " + reach
	case s.Branches > 1:
		return "joining a fork: " + reach
	case s.Pending > 0:
		return "changing members: " + reach
	}
	return reach
}

func (t target) labels(replicas []protocol.ReplicaID) string {
	var labels []string
	for _, replica := range replicas {
		labels = append(labels, t.label(replica))
	}
	return cmp.Or(strings.Join(labels, ", "), "none")
}

func (c *cli) versionCommand() *cobra.Command {
	return c.command("version", "Print the version", 0, 0, func(context.Context, []string) error {
		version := struct {
			Version string `json:"version"`
			Go      string `json:"go"`
		}{"unknown", runtime.Version()}
		if info, ok := debug.ReadBuildInfo(); ok {
			version.Version = info.Main.Version
		}
		return show(c, version, func() { fmt.Printf("rala %s, built with %s\n", version.Version, version.Go) })
	})
}
