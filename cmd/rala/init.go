package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

const defaultPort = 4001

// settingsFor puts the flags and the environment over the directory's settings, if it has any yet.
func (f *settingFlags) settingsFor(dir node.Dir) (node.Settings, error) {
	settings, err := dir.Settings()
	if f.override(&settings); errors.Is(err, fs.ErrNotExist) {
		return settings, nil
	}
	return settings, err
}

func listenOn(port int) []string {
	return []string{fmt.Sprint("/ip4/0.0.0.0/tcp/", port), fmt.Sprintf("/ip4/0.0.0.0/udp/%d/quic-v1", port)}
}

func (c *cli) initCommand() *cobra.Command {
	var flags settingFlags
	command := c.command("init", "Make a node's keys, settings and public card", 0, 0, func(context.Context, []string) error {
		dir, err := c.nodeDir()
		if err != nil {
			return err
		}
		if dir.HasKeys() {
			return failure{exitUsage, fmt.Errorf("%s has a node's keys already", dir), "`rala keys card` prints its card again."}
		}
		settings, err := flags.settingsFor(dir)
		if err != nil {
			return err
		}
		if len(settings.Listen) == 0 {
			settings.Listen = listenOn(defaultPort)
		}
		if err := createNode(dir, settings); err != nil {
			return err
		}
		card, _, err := dir.Card()
		path := filepath.Join(string(dir), "card.json")
		if err == nil {
			err = writeFile(path, card.JSON())
		}
		if err != nil {
			return err
		}
		return show(c, map[string]string{"id": card.ID().String(), "card": path}, func() {
			fmt.Println(path)
			fmt.Fprintf(os.Stderr, "Made replica %s, to be reached at %v. Hand over its card, which is public; the keys stay here.\n", protocol.Short(card.ID()), card.Addrs)
		})
	})
	return explained(flags.addTo(command), `They go into --dir. The card, card.json, is what you hand to whoever founds the network or adds
the node to it. The node will listen on port 4001, TCP and UDP, unless --listen says otherwise.
Next comes 'rala join'.`)
}

// createNode makes the keys last, since they are what marks a directory as taken.
func createNode(dir node.Dir, settings node.Settings) error {
	if err := settings.Check(); err != nil {
		return err
	}
	if err := os.MkdirAll(string(dir), 0o700); err != nil {
		return err
	}
	if err := dir.SetSettings(settings); err != nil {
		return err
	}
	_, err := dir.CreateKeys()
	return err
}

type keysReport struct {
	ID protocol.ReplicaID `json:"id"`
	protocol.Card
	Peer      string `json:"peer"`
	Period    uint32 `json:"period"`
	Destroyed bool   `json:"destroyed"`
}

func (c *cli) keysCommand() *cobra.Command {
	withCard := func(use, summary string, most int, run func(protocol.MemberCard, keysReport, []string) error) *cobra.Command {
		return c.command(use, summary, 0, most, func(_ context.Context, args []string) error {
			dir, err := c.nodeDir()
			if err != nil {
				return err
			}
			card, info, err := dir.Card()
			if err != nil {
				return err
			}
			return run(card, keysReport{card.ID(), card.Card, node.PeerID(card.PeerKey).String(), info.Period, info.Destroyed}, args)
		})
	}
	command := withCard("keys", "Show a node's IDs and its key's period", 0, func(_ protocol.MemberCard, r keysReport, _ []string) error {
		return show(c, r, func() {
			printTable([][]string{
				{"replica ID", r.ID.String()}, {"peer ID", r.Peer}, {"replica key", r.ReplicaKey.String()}, {"peer key", r.PeerKey.String()},
				{"period", fmt.Sprint(r.Period)}, {"destroyed", yesNo(r.Destroyed)},
			})
		})
	})
	command.AddCommand(withCard("card [FILE]", "Write the node's public card to FILE, or print it", 1, func(card protocol.MemberCard, _ keysReport, args []string) error {
		return writeFile(append(args, "-")[0], card.JSON())
	}))
	return command
}
