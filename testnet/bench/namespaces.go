package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"
)

const (
	siteCount = 3
	roundTrip = 50 * time.Millisecond
)

// errSkipped means that this machine cannot run a trial.
var errSkipped = errors.New("skipped")

// site is a network namespace that is linked only to the other sites. It is anonymous, so it vanishes with its
// processes however this program ends.
type site struct {
	holder *process
	index  int
}

func siteAddress(index int) string { return fmt.Sprint("10.0.0.", index+1) }

// inside wraps a command so that it runs in the site.
func (s site) inside(command *exec.Cmd) *exec.Cmd {
	return exec.Command("nsenter", append([]string{fmt.Sprintf("--net=/proc/%d/ns/net", s.holder.pid()), "--"}, command.Args...)...)
}

func (s site) ip(args ...string) error { return runToEnd(s.inside(exec.Command("ip", args...))) }

// makeSites creates the sites, and links each pair of them.
func (env *trialEnv) makeSites(ctx context.Context) (sites []site, err error) {
	for _, tool := range []string{"ip", "nsenter", "vde_plug", "wirefilter"} {
		if _, err := exec.LookPath(tool); err != nil {
			return nil, fmt.Errorf("%w: it needs iproute2, util-linux and vde2: %w", errSkipped, err)
		}
	}
	for i := range siteCount {
		sleeper := exec.Command("sleep", "infinity")
		sleeper.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		holder, err := env.start(fmt.Sprint("site", i), sleeper)
		if errors.Is(err, os.ErrPermission) {
			return nil, fmt.Errorf("%w: it needs root, to make network namespaces", errSkipped)
		} else if err != nil {
			return nil, err
		}
		s := site{holder, i}
		if err := s.ip("link", "set", "lo", "up"); err != nil {
			return nil, err
		}
		for _, other := range sites {
			if err := env.link(ctx, s, other); err != nil {
				return nil, err
			}
		}
		sites = append(sites, s)
	}
	return sites, nil
}

// link joins two sites with a delay each way. It is a ring of pipes: a tap in one site, a delay, a tap in the other,
// and a delay back.
func (env *trialEnv) link(ctx context.Context, a, b site) error {
	tap := func(to site) string { return fmt.Sprint("to", to.index) }
	plug := func(at, to site) *exec.Cmd { return at.inside(exec.Command("vde_plug", "tap://"+tap(to))) }
	delay := func() *exec.Cmd { return exec.Command("wirefilter", "-d", fmt.Sprint(roundTrip.Milliseconds()/2)) }
	ring := []*exec.Cmd{plug(a, b), delay(), plug(b, a), delay()}
	for i, command := range ring {
		reader, writer, err := os.Pipe()
		if err != nil {
			return err
		}
		defer reader.Close()
		defer writer.Close()
		command.Stdout, ring[(i+1)%len(ring)].Stdin = writer, reader
	}
	for i, command := range ring {
		if _, err := env.start(fmt.Sprintf("wire%d-%d-%d", a.index, b.index, i), command); err != nil {
			return err
		}
	}
	for at, to := range map[site]site{a: b, b: a} {
		// The plug makes its tap a moment after it starts.
		if err := env.await(ctx, stepTimeout, func(context.Context) error { return at.ip("link", "set", tap(to), "up") }); err != nil {
			return err
		}
		if err := at.ip("address", "add", siteAddress(at.index), "peer", siteAddress(to.index), "dev", tap(to)); err != nil {
			return err
		}
	}
	return nil
}
