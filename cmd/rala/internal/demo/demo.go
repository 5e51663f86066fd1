// Package demo runs a devnet through a fork and its repair, and tells what happened.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet"
)

// Options configures the demo.
type Options struct {
	Lines   []string
	Source  string        // where the lines are from
	Out     io.Writer     // for the story
	Save    string        // a directory for the proof and the genesis, or empty
	Timeout time.Duration // for each wait
	Keep    bool          // leaves the network up, if every step succeeds
	Dir     string        // for the devnet, or empty for a temporary one
}

// Result is what happened, for --json.
type Result struct {
	Network  protocol.Hash  `json:"network"`
	Elements int            `json:"elements"`
	Fork     testnet.Fork   `json:"fork"`
	Proof    api.Accusation `json:"proof"`
	Members  []string       `json:"members"`
	Period   uint32         `json:"period"`
	Refusal  string         `json:"refusal"` // of the evicted liar's write

	// Set only if the network is kept.
	Kept      string `json:"dir,omitempty"`
	Dashboard string `json:"dashboard,omitempty"`
}

const setName = "demo"

var shape = testnet.Shape{Replicas: 3, Spares: 1, Quorum: protocol.Majority, Version: 2, Writers: protocol.ListedWriters}

// story is one run of the demo. Each step is a method that acts, checks the outcome and prints it.
type story struct {
	Options
	Result
	devnet  *testnet.Devnet
	genesis *protocol.Genesis
	clients map[string]*client.Client
	written []string // every acknowledged element
	forked  time.Time
}

// Run plays the demo, and fails if any step does. Unless the network is kept, it leaves no process and no temporary
// directory behind.
func Run(ctx context.Context, o Options) (result Result, err error) {
	s, dir := &story{Options: o, clients: map[string]*client.Client{}}, o.Dir
	unlessKept := func(cleanUp func() error) {
		if s.Kept == "" {
			err = errors.Join(err, cleanUp())
		}
	}
	if dir == "" {
		dir, err = os.MkdirTemp("", "rala-demo-")
		if err != nil {
			return result, err
		}
		defer unlessKept(func() error { return os.RemoveAll(dir) })
	}
	s.devnet, err = testnet.Create(dir, shape)
	if err != nil {
		return result, err
	}
	s.devnet.Attached = !o.Keep
	defer unlessKept(func() error { return s.withTimeout(context.WithoutCancel(ctx), s.devnet.Down) })

	// A write to a closed pipe must fail and not kill us, or the directory would stay.
	defer ignoreBrokenPipe()()
	if err := s.withTimeout(ctx, s.start); err != nil {
		return result, err
	}
	if err := s.load(ctx); err != nil {
		return result, err
	}
	for _, step := range []func(context.Context) error{s.contestKey, s.fork, s.prove, s.heal, s.lockOut, s.checkNothingLost} {
		if err := s.withTimeout(ctx, step); err != nil {
			return result, err
		}
	}
	if o.Keep {
		err = s.keep()
	}
	return s.Result, err
}

func (s *story) keep() error {
	remote, err := s.devnet.Client(s.honest()[0])
	if err != nil {
		return err
	}
	s.Kept, s.Dashboard = s.devnet.Dir(), remote.URL+"/"
	s.heading("The network is still up")
	s.tell("Its dashboard is at " + s.Dashboard)
	s.tell(fmt.Sprintf("Commands reach it with --dir %s", s.Kept))
	s.tell(fmt.Sprintf("To stop it: rala devnet down --dir %s", s.Kept))
	return nil
}

func (s *story) withTimeout(ctx context.Context, step func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, s.Timeout)
	defer cancel()
	return step(ctx)
}

func (s *story) heading(text string) { fmt.Fprintf(s.Out, "\n%s\n", text) }

func (s *story) tell(line string) { fmt.Fprintf(s.Out, "   %s\n", line) }

func (s *story) start(ctx context.Context) error {
	if err := s.devnet.Up(ctx); err != nil {
		return err
	}
	status := s.devnet.Status(ctx)
	s.Network = status.Network
	var nodes []string
	for _, n := range status.Nodes {
		s.clients[n.Name] = client.New(api.Remote{URL: n.API})
		nodes = append(nodes, fmt.Sprintf("%s %s", n.Role, n.Name))
	}
	fmt.Fprintf(s.Out, "Network %s is up, a process for each peer: %s.\n", protocol.Short(s.Network), strings.Join(nodes, ", "))
	return s.grantAll(ctx)
}

// honest lists the nodes other than the liar.
func (s *story) honest() []string {
	return slices.DeleteFunc(s.devnet.Names(), func(name string) bool { return name == s.Fork.Liar })
}

func since(start time.Time) string { return fmt.Sprintf("%d ms", time.Since(start).Milliseconds()) }

func ignoreBrokenPipe() (restore func()) {
	signal.Ignore(syscall.SIGPIPE)
	return func() { signal.Reset(syscall.SIGPIPE) }
}
