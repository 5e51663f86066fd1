package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// writeCommand makes a command that applies the operations that its arguments stand for.
func (c *cli) writeCommand(use, summary string, least, most int, build func(ctx context.Context, args []string) ([]api.Operation, error)) *cobra.Command {
	command := c.command(use, summary, least, most, func(ctx context.Context, args []string) error {
		operations, err := build(ctx, args)
		if err != nil {
			return err
		}
		return c.write(ctx, api.Batch{Operations: operations, Receipt: c.receipt != ""})
	})
	command.Flags().StringVar(&c.receipt, "receipt", "", "write a receipt to this `file`, which proves the write offline")
	return command
}

func (c *cli) write(ctx context.Context, batch api.Batch) error {
	if _, _, err := batch.Encode(); err != nil {
		return err
	}
	t, err := c.findTarget(ctx)
	if err != nil {
		return err
	}
	var written api.Written
	if err := c.savingReceipt(func() (_ []byte, err error) {
		written, err = t.Apply(ctx, batch)
		return written.Receipt, mayYetTakeEffect(err)
	}); err != nil {
		return err
	}
	return show(c, written.Certified, func() {})
}

func mayYetTakeEffect(err error) error {
	if errors.Is(err, api.ErrNoAnswer) {
		return fmt.Errorf("%w; the write may yet take effect", err)
	}
	return err
}

// savingReceipt opens the file first, so that a bad path changes nothing.
func (c *cli) savingReceipt(fetch func() ([]byte, error)) error {
	if c.receipt == "" {
		_, err := fetch()
		return err
	}
	err := writeOutput(c.receipt, func(file *os.File) error {
		data, err := fetch()
		if err != nil {
			return err
		}
		if data == nil {
			return errNoReceipt
		}
		receipt, err := protocol.ParseReceipt(data)
		if err == nil {
			_, err = file.Write(receipt.JSON())
		}
		if err != nil {
			return failure{exitUnavailable, fmt.Errorf("the operation is done, but its receipt is not saved: %w", err), ""}
		}
		return nil
	})
	if errors.Is(err, errNoReceipt) {
		fmt.Fprintln(os.Stderr, "There is no receipt: nothing was ever written there, and absence has none.")
		return nil
	}
	return err
}

var errNoReceipt = errors.New("no receipt")

// readCommand makes a command that reads. --timeout holds for each page.
func (c *cli) readCommand(use, summary string, least, most int, run func(context.Context, target, []string) error) *cobra.Command {
	command := c.streaming(use, summary, least, most, run)
	command.Flags().Var(&c.level, "consistency", "local (needs no quorum), quorum (sees every acknowledged write) or audited (a stale answer leaves a proof)")
	command.Flags().StringVar(&c.receipt, "receipt", "", "write a receipt to this `file`, for the writes that the answer comes from")
	return command
}

func (c *cli) read(ctx context.Context, t target, reads ...api.Read) (snapshot api.Snapshot, err error) {
	err = c.savingReceipt(func() ([]byte, error) {
		snapshot, err = t.Snapshot(ctx, api.Query{Reads: reads, Consistency: api.Consistency(c.level), Receipt: c.receipt != ""})
		if c.receipt != "" && slices.ContainsFunc(snapshot.Answers, func(a api.Answer) bool { return a.Next != "" }) {
			err = errors.New("the list is too long for a receipt, which holds 10000 operations or 4 MiB")
		}
		return snapshot.Receipt, err
	})
	snapshot.Receipt = nil
	return snapshot, err
}

const pageSize = 10_000

// eachPage visits the pages of a list, all from one value.
func (c *cli) eachPage(ctx context.Context, t target, read api.Read, visit func(api.Certified, api.Answer) error) error {
	for read.Limit = pageSize; ; {
		snapshot, err := c.read(ctx, t, read)
		if err != nil {
			return err
		}
		if err := visit(snapshot.Certified, snapshot.Answers[0]); err != nil {
			return err
		}
		if read.Page = snapshot.Answers[0].Next; read.Page == "" {
			return nil
		}
	}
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
