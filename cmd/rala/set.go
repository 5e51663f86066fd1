package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol/object"
)

func (c *cli) setCommand() *cobra.Command {
	add := c.online("add NAME ELEMENT...", "Add elements, all or none", 2, unlimited, func(ctx context.Context, t target, args []string) error {
		return c.updateSet(ctx, t, args[0], api.SetUpdate{Add: asBytes(args[1:])})
	})
	remove := c.online("remove NAME ELEMENT...", "Remove elements for ever, all or none", 2, unlimited, func(ctx context.Context, t target, args []string) error {
		return c.updateSet(ctx, t, args[0], api.SetUpdate{Remove: asBytes(args[1:])})
	})
	level := consistency(api.Quorum)
	has := c.online("has NAME ELEMENT...", "Say whether each element is there; the status is 1 unless all are", 2, unlimited, func(ctx context.Context, t target, args []string) error {
		return c.setHas(ctx, t, args[0], api.Consistency(level), asBytes(args[1:]))
	})
	list := c.online("list NAME", "Print the elements in byte order, one a line", 1, 1, func(ctx context.Context, t target, args []string) error {
		return c.listSet(ctx, t, args[0], api.Consistency(level))
	})
	for _, read := range []*cobra.Command{has, list} {
		read.Flags().Var(&level, "consistency", "local, quorum or audited")
	}
	set := group("set", "Read and write sets", add, remove, has, list)
	for _, command := range set.Commands() {
		command.PreRunE = func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return object.Set(args[0]).Check()
		}
	}
	return set
}

// consistency is a read level as a flag.
type consistency api.Consistency

func (c *consistency) String() string { return string(*c) }
func (c *consistency) Type() string   { return "level" }

func (c *consistency) Set(text string) error {
	if !slices.Contains([]api.Consistency{api.Local, api.Quorum, api.Audited}, api.Consistency(text)) {
		return errors.New("it must be local, quorum or audited")
	}
	*c = consistency(text)
	return nil
}

func asBytes(args []string) []api.Bytes {
	elements := make([]api.Bytes, len(args))
	for i, arg := range args {
		elements[i] = api.Bytes(arg)
	}
	return elements
}

func (c *cli) updateSet(ctx context.Context, t target, name string, update api.SetUpdate) error {
	certified, err := t.UpdateSet(ctx, name, update)
	if errors.Is(err, api.ErrNoAnswer) {
		return fmt.Errorf("%w; the write may yet take effect", err)
	} else if err != nil {
		return err
	}
	return show(c, certified, func() {})
}

func (c *cli) setHas(ctx context.Context, t target, name string, level api.Consistency, elements []api.Bytes) error {
	present, err := t.SetHas(ctx, name, level, elements...)
	if err != nil {
		return err
	}
	err = show(c, api.Presence{Present: present}, func() {
		for _, is := range present {
			fmt.Println(yesNo(is))
		}
	})
	if err == nil && slices.Contains(present, false) {
		return errNo
	}
	return err
}

// listSet gives a pipe the exact bytes, and a terminal none that it would obey.
func (c *cli) listSet(ctx context.Context, t target, name string, level api.Consistency) error {
	list, out, terminal := api.Elements{Elements: []api.Bytes{}}, bufio.NewWriter(os.Stdout), stdoutIsTerminal()
	err := t.ListSet(ctx, name, level, func(element api.Bytes) (err error) {
		switch {
		case c.json:
			list.Elements = append(list.Elements, element)
		case terminal:
			_, err = fmt.Fprintln(out, printable(string(element)))
		default:
			_, err = fmt.Fprintf(out, "%s\n", element)
		}
		return err
	})
	if err := errors.Join(err, out.Flush()); err != nil {
		return err
	}
	return show(c, list, func() {})
}
