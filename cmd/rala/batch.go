package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/input"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

func (c *cli) applyCommand() *cobra.Command {
	command := c.writeCommand("apply [FILE]", "Write a batch to any objects, all or none", 0, 1, func(ctx context.Context, args []string) ([]api.Operation, error) {
		return readInput(ctx, append(args, "-")[0], readBatch)
	})
	return explained(command, `FILE, or else standard input, is a JSON list or JSON Lines of:

  {"op": "kv.put", "key": "k", "value": "v"}
  {"op": "kv.del", "key": "k"}
  {"op": "set.add", "name": "s", "value": "element"}
  {"op": "set.remove", "name": "s", "value": "element"}
  {"op": "counter.add", "name": "c", "number": -1}
  {"op": "max.put", "name": "m", "number": 7}`)
}

func readBatch(r io.Reader) (operations []api.Operation, err error) {
	text, err := input.Open(r, "")
	if err != nil {
		return nil, err
	}
	size := 0
	err = text.Records(func(record json.RawMessage) error {
		operation, err := parseOperation(record)
		if err != nil {
			return err
		}
		stored, err := operation.Parse()
		operations, size = append(operations, operation), size+len(stored.Name)+len(stored.Value)
		if len(operations) > protocol.MaxOperations || size > protocol.MaxBatchBytes {
			return fmt.Errorf("the batch is too large: the limit is 4 MiB or %d operations", protocol.MaxOperations)
		}
		return err
	})
	if err == nil && len(operations) == 0 {
		err = errors.New("it has no operation")
	}
	return operations, err
}

func parseOperation(record json.RawMessage) (o api.Operation, err error) {
	decoder := json.NewDecoder(bytes.NewReader(record))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(&o)
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mismatch.Field != "" {
		return o, fmt.Errorf("its %s cannot be this %.40s", mismatch.Field, mismatch.Value)
	} else if err != nil {
		return o, fmt.Errorf("it is no operation: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	return o, nil
}

var readsByWord = map[string]func(string) api.Read{
	"kv": api.Get, "prefix": api.List, "set": api.SetList, "counter": api.CounterGet, "max": api.MaxGet,
}

func (c *cli) snapshotCommand() *cobra.Command {
	command := c.readCommand("snapshot OBJECT...", "Read several objects as they stood at one moment", 1, unlimited, c.printSnapshot)
	return explained(command, "An OBJECT is kv:KEY, prefix:PREFIX, set:NAME, counter:NAME or max:NAME.")
}

func (c *cli) printSnapshot(ctx context.Context, t target, args []string) error {
	var reads []api.Read
	for _, arg := range args {
		word, name, found := strings.Cut(arg, ":")
		if !found || readsByWord[word] == nil {
			return usageError{fmt.Errorf("%q is not kv:KEY, prefix:PREFIX, set:NAME, counter:NAME or max:NAME", arg)}
		}
		read := readsByWord[word](name)
		read.Limit = pageSize
		reads = append(reads, read)
	}
	snapshot, err := c.read(ctx, t, reads...)
	for i := 0; i < len(snapshot.Answers) && err == nil; i++ {
		if whole := &snapshot.Answers[i]; whole.Next != "" {
			reads[i].Page, whole.Next = whole.Next, ""
			err = c.eachPage(ctx, t, reads[i], func(_ api.Certified, page api.Answer) error {
				whole.Items, whole.Elements = append(whole.Items, page.Items...), append(whole.Elements, page.Elements...)
				return nil
			})
		}
	}
	if err != nil {
		return err
	}
	return show(c, snapshot, func() {
		var rows [][]string
		for i, answer := range snapshot.Answers {
			rows = append(rows, describeAnswer(args[i], answer)...)
		}
		printTable(rows)
	})
}

func describeAnswer(object string, a api.Answer) (rows [][]string) {
	for _, element := range a.Elements {
		rows = append(rows, []string{object, string(element)})
	}
	for _, item := range a.Items {
		rows = append(rows, []string{"kv:" + string(item.Key), string(item.Value)})
	}
	switch {
	case len(rows) > 0:
		return rows
	case a.Number != nil:
		return [][]string{{object, a.Number.String()}}
	case a.Value != nil:
		return [][]string{{object, string(a.Value)}}
	}
	return [][]string{{object, "(none)"}}
}
