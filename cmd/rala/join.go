package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type joiner struct {
	*cli
	settingFlags
	network string
	exit    bool
}

func (c *cli) joinCommand() *cobra.Command {
	j := &joiner{cli: c}
	command := longCommand("join GENESIS|URL|INVITATION", "Join a network, catch up, and run as its observer or member", 1, 1, j.join)
	command.Long = command.Short + ".\nIt makes keys if --dir has none. After an interruption, run it again or use `rala run`."
	command.Flags().StringVar(&j.network, "network", "", "the `ID` that the genesis must have")
	command.Flags().BoolVar(&j.exit, "exit", false, "exit once caught up")
	return j.addTo(command)
}

func (j *joiner) join(ctx context.Context, args []string) error {
	dir, err := j.nodeDir()
	if err == nil {
		err = setUpLogs()
	}
	if err != nil {
		return err
	}
	genesis, peers, err := j.fetch(ctx, dir, args[0])
	if err != nil {
		return err
	}
	if j.network != "" && !strings.EqualFold(j.network, genesis.Network().String()) {
		return failure{exitUsage, fmt.Errorf("the genesis is of network %s, and not %s", genesis.Network(), j.network), "nothing was changed."}
	}
	if err := j.settle(dir, genesis, peers); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "Joining %q, network %s.\n", genesis.Charter().Name, genesis.Network())
	n, err := startNode(dir, nil)
	if err != nil {
		return err
	}
	if j.exit {
		return errors.Join(j.catchUp(ctx, n), n.Close())
	}
	go func() { _ = j.catchUp(ctx, n) }()
	return waitForNode(ctx, n)
}

// fetch returns the genesis, and any peer that came with it.
func (j *joiner) fetch(ctx context.Context, dir node.Dir, source string) (genesis *protocol.Genesis, peers []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, j.timeout)
	defer cancel()
	switch {
	case strings.HasPrefix(source, "http://"), strings.HasPrefix(source, "https://"):
		if j.network == "" && strings.HasPrefix(source, "http://") {
			return nil, nil, failure{exitUsage, errors.New("anyone on the way could swap a genesis that comes by plain HTTP"), "give its ID with --network."}
		}
		genesis, err = download(ctx, source)
	case strings.HasPrefix(strings.TrimSpace(source), node.InvitationPrefix):
		invitation, err := node.ParseInvitation(source)
		if err != nil {
			return nil, nil, err
		}
		if genesis, err = dir.Genesis(); err != nil || genesis.Network() != invitation.Network {
			genesis, err = invitation.Genesis(ctx)
		}
		return genesis, []string{invitation.Peer}, err
	default:
		genesis, err = readDocument(ctx, source, protocol.MaxDocumentBytes, protocol.ParseGenesis)
	}
	return genesis, nil, err
}

func download(ctx context.Context, url string) (*protocol.Genesis, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, failure{exitUnavailable, err, ""}
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s answers %s", url, response.Status)
	}
	file, err := io.ReadAll(io.LimitReader(response.Body, protocol.MaxDocumentBytes+1))
	if err != nil {
		return nil, failure{exitUnavailable, err, ""}
	}
	return protocol.ParseGenesis(file)
}

// settle ties the directory to the network, and stores the flags, so that `rala run` goes on alike.
func (j *joiner) settle(dir node.Dir, genesis *protocol.Genesis, peers []string) (err error) {
	if process, running := dir.Process(); running {
		return fmt.Errorf("the directory %s is %w by process %d", dir, node.ErrInUse, process.PID)
	}
	if _, absent := os.Stat(dir.GenesisPath()); absent == nil {
		held, err := dir.Genesis()
		if err != nil {
			return err
		}
		if held.Network() != genesis.Network() {
			err := fmt.Errorf("%s belongs to %q, network %s, and this genesis is of %q, network %s",
				dir, held.Charter().Name, protocol.Short(held.Network()), genesis.Charter().Name, protocol.Short(genesis.Network()))
			return failure{exitUsage, err, "a directory serves one network for ever; choose another --dir."}
		}
	}
	settings := node.Settings{Listen: listenOn(0), API: node.DefaultAPI}
	if dir.HasKeys() {
		if settings, err = dir.Settings(); err != nil {
			return err
		}
	}
	before := fmt.Sprint(settings)
	j.override(&settings)
	for _, peer := range peers {
		if !slices.Contains(settings.Peers, peer) {
			settings.Peers = append(settings.Peers, peer)
		}
	}
	if err := errors.Join(settings.Check(), node.Settings{Peers: genesis.Charter().Peers, API: node.DefaultAPI}.Check()); err != nil {
		return err
	}
	if !dir.HasKeys() {
		err = createNode(dir, settings)
	} else if fmt.Sprint(settings) != before {
		err = dir.SetSettings(settings)
	}
	if err != nil {
		return err
	}
	return dir.SetGenesis(genesis)
}

// catchUp returns once the node has as much as its peers said they had. With --exit it gives up after --timeout without progress.
func (j *joiner) catchUp(ctx context.Context, n *node.Node) error {
	var status api.Status
	horizon, known := uint64(0), false
	bar := newProgress(-1, "catching up")
	for progressed := time.Now(); !known || status.Size < horizon; time.Sleep(50 * time.Millisecond) {
		if !known {
			if horizon, known = n.Horizon(ctx); horizon > 0 {
				bar = newProgress(int64(min(horizon, 1<<62)), "catching up")
			}
		}
		size := status.Size
		var err error
		if status, err = n.Status(ctx); err != nil {
			return err
		}
		if _ = bar.Set64(int64(status.Size)); status.Size > size {
			progressed = time.Now()
		}
		if known = known || status.Role == protocol.RoleReplica && len(status.Members) == 1; j.exit && time.Since(progressed) > j.timeout {
			err := fmt.Errorf("catching up has stopped at %d entries, with %d peers connected", status.Size, status.Peers)
			return failure{exitUnavailable, err, "give the address of a live node with --peer, or use its `rala invite`."}
		}
	}
	_ = bar.Clear()
	return show(j.cli, status, func() {
		fmt.Fprintf(os.Stderr, "Caught up with %d entries, as %s %s.\n", status.Size, status.Role, protocol.Short(status.ID))
	})
}

func (c *cli) inviteCommand() *cobra.Command {
	return c.online("invite", "Print a line with which anyone can join through this node", 0, 0, func(ctx context.Context, t target, _ []string) error {
		status, err := t.Status(ctx)
		if err != nil {
			return err
		}
		invitation, err := node.Invite(status)
		if err != nil {
			return err
		}
		return show(c, map[string]string{"invitation": invitation.String()}, func() { fmt.Println(printable(invitation.String())) })
	})
}
