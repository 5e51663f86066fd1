package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

var errSeenEnough = errors.New("--count is reached")

type watcher struct {
	*cli
	api.Watch
	count, seen int
	begun       bool
}

func (c *cli) watchCommand() *cobra.Command {
	w := &watcher{cli: c}
	command := longCommand("watch", "Print writes, forks, accusations and changes of the members as they happen", 0, 0, func(ctx context.Context, _ []string) error {
		err := w.follow(ctx)
		switch {
		case errors.Is(ctx.Err(), context.Canceled), errors.Is(err, errSeenEnough):
			return nil
		case w.begun:
			return failure{exitUnavailable, err, "go on with `rala watch --from " + w.From + "`."}
		}
		return err
	})
	flags := command.Flags()
	flags.StringVar(&w.From, "from", "", "go on after this `cursor`, or give start for all history (default: now)")
	flags.StringVar(&w.Object, "object", "", "of the writes, only those to this `kind`: kv, set, counter, max, lattice or agreement; or none")
	flags.StringVar(&w.Prefix, "prefix", "", "only writes whose key or name starts with this `text`")
	flags.IntVar(&w.count, "count", 0, "exit after this many events")
	return explained(command, "The events come in order and without a gap, each after its cursor, until you interrupt it. With\n--json they are JSON Lines.")
}

// follow rides out a restart of the node, for as long as --timeout.
func (w *watcher) follow(ctx context.Context) error {
	for lost := time.Now(); ; {
		connected, err := w.attempt(ctx)
		if connected {
			lost = time.Now()
		}
		if status, _ := classify(err); !w.begun || status != exitUnavailable || time.Since(lost) > w.timeout || ctx.Err() != nil {
			return err
		}
		time.Sleep(100 * time.Millisecond)
	}
}

// attempt tries each node of a devnet, since a cursor belongs to the node that gave it.
func (w *watcher) attempt(ctx context.Context) (connected bool, err error) {
	t, err := w.findTarget(ctx)
	if err != nil {
		return false, err
	}
	if connected, err = w.watch(ctx, t.Remote); t.devnet == nil || !errors.Is(err, api.ErrExpired) {
		return connected, err
	}
	for _, name := range t.devnet.Names() {
		remote, down := t.devnet.Client(name)
		if down != nil {
			err = fmt.Errorf("the cursor is from none of the running nodes, and %w", down)
		} else if connected, other := w.watch(ctx, remote); !errors.Is(other, api.ErrExpired) {
			return connected, other
		}
	}
	return false, err
}

func (w *watcher) watch(ctx context.Context, remote api.Remote) (connected bool, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	patience := time.AfterFunc(w.timeout, cancel)
	defer patience.Stop()
	err = remote.Watch(ctx, w.Watch, func(e api.Event) error {
		if e.Type != api.EventReady {
			return w.print(e)
		}
		w.From = e.Cursor
		if patience.Stop(); !w.begun {
			fmt.Fprintln(os.Stderr, "Watching from", printable(e.Cursor))
		}
		connected, w.begun = true, true
		return nil
	})
	return connected, err
}

func (w *watcher) print(e api.Event) (err error) {
	if w.json {
		err = json.NewEncoder(os.Stdout).Encode(e)
	} else {
		_, err = fmt.Println(printable(e.Cursor + "  " + describeEvent(e)))
	}
	if err != nil {
		return err
	}
	if w.From, w.seen = e.Cursor, w.seen+1; w.seen == w.count {
		return errSeenEnough
	}
	return nil
}

func describeEvent(e api.Event) string {
	switch {
	case e.Operation != nil:
		return describeOperation(*e.Operation)
	case e.Accused != nil:
		return e.Type + " " + protocol.Short(*e.Accused)
	case e.Root != nil:
		return e.Type + " " + protocol.Short(*e.Root)
	}
	return e.Type
}

func describeOperation(o api.Operation) string {
	text := o.Op + " " + strconv.Quote(string(o.Name)+string(o.Key))
	if o.Number != nil {
		text += " " + strconv.FormatInt(*o.Number, 10)
	}
	if o.Value != nil {
		text += " " + strconv.Quote(string(o.Value))
	}
	return text
}
