package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"reflect"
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
	explained(command, `Give it the genesis file, that file's URL, or the line that 'rala invite' prints on any node. It
makes keys if --dir has none, and stays in the foreground. From then on 'rala run' starts the node.`)
	command.Flags().StringVar(&j.network, "network", "", "the `ID` that the genesis must have")
	command.Flags().BoolVar(&j.exit, "exit", false, "exit once caught up")
	return j.addTo(command)
}

func (j *joiner) join(ctx context.Context, args []string) error {
	dir, err := j.nodeDir()
	if err == nil {
		err = setUpLogs(j.json)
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
	n, err := j.startNode(dir, nil)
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
	client := http.Client{CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if via[0].URL.Scheme == "https" && next.URL.Scheme != "https" || len(via) > 10 {
			return errors.New("it redirects to plain HTTP, or for ever")
		}
		return nil
	}}
	response, err := client.Do(request)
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
	stored, _ := dir.Settings()
	settings, err := j.settingsFor(dir)
	if err != nil {
		return err
	}
	if len(settings.Listen) == 0 && !dir.HasKeys() {
		settings.Listen = freePort()
	}
	for _, peer := range peers {
		if !slices.Contains(settings.Peers, peer) {
			settings.Peers = append(settings.Peers, peer)
		}
	}
	if err := errors.Join(settings.Check(), node.Settings{Peers: genesis.Charter().Peers, API: node.DefaultAPI}.Check()); err != nil {
		return err
	}
	if err := settings.CheckPorts(); err != nil {
		return err
	}
	if !dir.HasKeys() {
		err = createNode(dir, settings)
	} else if !reflect.DeepEqual(settings, stored) {
		err = dir.SetSettings(settings)
	}
	if err != nil {
		return err
	}
	return dir.SetGenesis(genesis)
}

// freePort picks one to keep, since members that all came back on new ports could not find each other.
func freePort() []string {
	port := defaultPort
	for port < defaultPort+1000 && (node.Settings{Listen: listenOn(port), API: node.DefaultAPI}).CheckPorts() != nil {
		port++
	}
	return listenOn(port)
}

// catchUp returns once a quorum read is done. With --exit it gives up after --timeout without progress.
func (j *joiner) catchUp(ctx context.Context, n *node.Node) error {
	read := make(chan error, 1)
	go func() {
		_, err := n.Snapshot(ctx, api.Query{})
		read <- err
	}()
	var status api.Status
	bar, isSized := newProgress(-1, "catching up"), false
	for progressed, done := time.Now(), false; !done; {
		var err error
		select {
		case err = <-read:
			done = true
		case <-time.After(100 * time.Millisecond):
		}
		size := status.Size
		if err == nil {
			status, err = n.Status(ctx)
		}
		if err != nil {
			return err
		}
		if !isSized && !done {
			var horizon uint64
			if horizon, isSized = n.Horizon(ctx); horizon > status.Size {
				bar = newProgress(int64(min(horizon, 1<<62)), "catching up")
			}
		}
		if _ = bar.Set64(int64(status.Size)); status.Size > size {
			progressed = time.Now()
		} else if j.exit && !done && time.Since(progressed) > j.timeout {
			err := fmt.Errorf("catching up has stopped at %d entries, with %d peers connected and %s", status.Size, status.Peers, health(status))
			return failure{exitUnavailable, err, "if the members have moved, give a live node's address with --peer, or use its `rala invite`."}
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
