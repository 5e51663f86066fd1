package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	logging "github.com/ipfs/go-log/v2"
	"github.com/libp2p/go-libp2p/gologshim"
	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/testnet"
)

// settingFlags stand over the environment, which stands over rala.toml.
type settingFlags struct {
	listen, announce, peers []string
	api, pprof              string
}

func (f *settingFlags) addTo(command *cobra.Command) *cobra.Command {
	flags := command.Flags()
	flags.StringSliceVar(&f.listen, "listen", nil, "a `multiaddr` to listen on (or $RALA_LISTEN)")
	flags.StringSliceVar(&f.announce, "announce", nil, "a `multiaddr` at which others reach this node (or $RALA_ANNOUNCE)")
	flags.StringSliceVar(&f.peers, "peer", nil, "a `multiaddr` that ends in /p2p/ID, to stay connected to (or $RALA_PEERS)")
	flags.StringVar(&f.api, "api-listen", "", "the address of the HTTP API (or $RALA_API_LISTEN; its token is $RALA_API_TOKEN)")
	return command
}

func (f *settingFlags) override(s *node.Settings) {
	list := func(setting *[]string, variable string, flag []string) {
		if text := os.Getenv(variable); len(flag) == 0 && text != "" {
			flag = strings.Fields(strings.ReplaceAll(text, ",", " "))
		}
		if len(flag) > 0 {
			*setting = flag
		}
	}
	list(&s.Listen, "RALA_LISTEN", f.listen)
	list(&s.Announce, "RALA_ANNOUNCE", f.announce)
	list(&s.Peers, "RALA_PEERS", f.peers)
	s.Pprof = cmp.Or(f.pprof, os.Getenv("RALA_PPROF"), s.Pprof)
	s.API, s.APIToken = cmp.Or(f.api, os.Getenv("RALA_API_LISTEN"), s.API), cmp.Or(os.Getenv("RALA_API_TOKEN"), s.APIToken)
}

// nodeDir refuses a devnet's directory, which holds many nodes.
func (c *cli) nodeDir() (node.Dir, error) {
	dir, err := c.directory()
	if _, notDevnet := testnet.Open(dir); err == nil && notDevnet == nil {
		err = failure{exitUsage, fmt.Errorf("%s holds a whole devnet", dir), "use `rala devnet`, or give --dir the directory of one node."}
	}
	return node.Dir(dir), err
}

func (c *cli) runCommand() *cobra.Command {
	var attached bool
	var flags settingFlags
	command := longCommand("run", "Run the node in --dir until it is interrupted", 0, 0, func(ctx context.Context, _ []string) error {
		dir, err := c.nodeDir()
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		if attached {
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin)
				stop()
			}()
		}
		n, err := c.startNode(dir, flags.override)
		if err != nil {
			return err
		}
		return waitForNode(ctx, n)
	})
	command.Flags().StringVar(&flags.pprof, "pprof", "", "serve Go's profiles at this loopback `address` (or $RALA_PPROF)")
	command.Flags().BoolVar(&attached, testnet.AttachedFlag, false, "exit when standard input closes")
	command.Flags().Lookup(testnet.AttachedFlag).Hidden = true
	return flags.addTo(explained(command, `The directory must have joined a network. The flags hold for this run, and rala.toml stays as it is.
The log goes to standard error, and with --json is one JSON object a line.`))
}

func (c *cli) startNode(dir node.Dir, override func(*node.Settings)) (*node.Node, error) {
	if err := setUpLogs(c.json); err != nil {
		return nil, err
	}
	return node.Start(dir, node.Options{Override: override, Faults: testnet.NewFaults()})
}

func waitForNode(ctx context.Context, n *node.Node) error {
	err := n.Wait(ctx)
	if errors.Is(err, node.ErrDiskFailed) {
		return failure{exitUnavailable, err, "nothing unsaved was signed. Repair the disk or free some space, then start the node again."}
	}
	return err
}

func setUpLogs(asJSON bool) error {
	if config := logging.GetConfig(); asJSON {
		config.Format = logging.JSONOutput
		logging.SetupLogging(config)
	}
	gologshim.SetDefaultHandler(logging.SlogHandler())
	// quic-go would print its advice on socket buffers outside the log.
	if err := os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true"); err != nil {
		return err
	}
	if os.Getenv("GOLOG_LOG_LEVEL") != "" {
		return nil
	}
	return logging.SetLogLevelRegex("^rala/", "info")
}
