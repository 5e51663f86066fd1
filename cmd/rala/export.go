package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

// An export is JSON Lines: a heading, an operation a line, and an ending that shows it to be whole.
const (
	exportFormat  = "rala-export"
	exportVersion = 1
)

type exportHeading struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Network protocol.Hash `json:"network"`
	api.Certified
}

type exportEnding struct {
	Operations *int64 `json:"operations"`
}

func (c *cli) exportCommand() *cobra.Command {
	command := c.streaming("export [FILE]", "Write every object, from one value, as a backup or for a new genesis", 0, 1, func(ctx context.Context, t target, args []string) error {
		path := append(args, "-")[0]
		var count int64
		err := writeOutput(path, func(file *os.File) (err error) {
			count, err = c.export(ctx, t, file)
			return err
		})
		if err != nil || path == "-" {
			return err
		}
		return show(c, map[string]int64{"exported": count}, func() { fmt.Fprintf(os.Stderr, "Exported %d records.\n", count) })
	})
	command.Flags().Var(&c.level, "consistency", "local, quorum or audited; without a quorum, only local works")
	return command
}

func (c *cli) export(ctx context.Context, t target, file *os.File) (count int64, err error) {
	asking, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	status, err := t.Status(asking)
	if err != nil {
		return 0, err
	}
	out, bar := bufio.NewWriter(file), newProgress(-1, "exporting")
	defer func() { _ = bar.Clear() }()
	encoder, begun := json.NewEncoder(out), false // a failure stays in out
	encoder.SetEscapeHTML(false)
	if err := c.eachPage(ctx, t, api.Export(), func(value api.Certified, page api.Answer) error {
		if !begun {
			_, begun = encoder.Encode(exportHeading{exportFormat, exportVersion, status.Network, value}), true
		}
		for _, operation := range page.Operations {
			_ = encoder.Encode(operation)
		}
		count += int64(len(page.Operations))
		_ = bar.Set64(count)
		return out.Flush()
	}); err != nil {
		return count, err
	}
	return count, errors.Join(encoder.Encode(exportEnding{&count}), out.Flush())
}

func (c *cli) importCommand() *cobra.Command {
	return c.streaming("import FILE", "Merge an export into the network; doing it twice does no harm", 1, 1, func(ctx context.Context, t target, args []string) error {
		return c.load(ctx, t, args[0], "", parseExport)
	})
}

func parseExport(text *input.Text, emit func(api.Operation) error) error {
	var heading exportHeading
	var ending exportEnding
	var count int64
	err := text.Records(func(record json.RawMessage) error {
		switch {
		case heading.Format == "":
			return heading.parse(record)
		case ending.Operations != nil:
			return errors.New("more follows the end of the export")
		case bytes.Contains(record, []byte(`"operations"`)) && json.Unmarshal(record, &ending) == nil && ending.Operations != nil:
			return nil
		}
		operation, err := parseOperation(record)
		if count++; err != nil {
			return err
		}
		if operation.Op == "counter.add" && len(operation.IdempotencyKey) == 0 {
			return errors.New("an increment without an idempotency_key would count again at each import")
		}
		return emit(operation)
	})
	switch {
	case err != nil:
		return err
	case ending.Operations == nil:
		return errors.New("the export is cut short: its last line is missing")
	case *ending.Operations != count:
		return fmt.Errorf("the export has %d operations, and its last line says %d", count, *ending.Operations)
	}
	return nil
}

func (h *exportHeading) parse(record json.RawMessage) error {
	err := json.Unmarshal(record, h)
	if h.Format != exportFormat {
		return errors.New("it is not the start of a file from `rala export`; for other files see `rala kv import` and `rala set import`")
	}
	if err != nil && h.Version <= exportVersion {
		return fmt.Errorf("the export's first line is damaged: %w", err)
	}
	if h.Version != exportVersion {
		return fmt.Errorf("the export has version %d, and this rala reads version %d", h.Version, exportVersion)
	}
	return nil
}
