package data

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

func (c *commands) counterCommand() *cobra.Command {
	var key api.Bytes
	runAdd := func(_ context.Context, args []string) ([]api.Operation, error) {
		amount, err := parseNumber(args[1])
		increment := api.CounterAdd(args[0], amount, "")
		increment.IdempotencyKey = key
		return []api.Operation{increment}, err
	}
	add := c.writeCommand("add NAME N", "Add a whole number, which may be negative", 2, 2, runAdd)
	add.Flags().Func("idempotency-key", "with the same `key`, the same increment counts once, so it is safe to try again", func(text string) error {
		key = append(api.Bytes{}, text...)
		return nil
	})
	return cli.Group("counter", "Read and write counters", add, c.readCommand("get NAME", "Print the sum", 1, 1, c.printNumber(api.CounterGet)))
}

func (c *commands) maxCommand() *cobra.Command {
	runPut := func(_ context.Context, args []string) ([]api.Operation, error) {
		number, err := parseNumber(args[1])
		return []api.Operation{api.MaxPut(args[0], number)}, err
	}
	put := c.writeCommand("put NAME N", "Raise the register to N, unless it is higher", 2, 2, runPut)
	get := c.readCommand("get NAME", "Print the greatest number; the status is 1 if none was put", 1, 1, c.printNumber(api.MaxGet))
	return cli.Group("max", "Read and write max-registers, which keep the greatest number put", put, get)
}

func parseNumber(text string) (int64, error) {
	number, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		err = exit.BadUsage(fmt.Errorf("%q is not a whole number from %d to %d", text, int64(math.MinInt64), int64(math.MaxInt64)))
	}
	return number, err
}

type numberResult struct {
	Value           *big.Int `json:"value"`
	api.Attribution          // of a max-register
}

func (c *commands) printNumber(read func(name string) api.Read) cli.RunOnline {
	return func(ctx context.Context, t target.Target, args []string) error {
		reader := c.reader(t)
		reader.Attribution = c.JSON
		snapshot, err := reader.Read(ctx, read(args[0]))
		if err != nil {
			return err
		}
		answer := snapshot.Answers[0]
		result := numberResult{answer.Number, answer.Attribution}
		if !answer.Found {
			return errors.Join(exit.Fail(exit.No, fmt.Errorf("nothing was ever put in %q", args[0]), ""), cli.ShowJSON(c.Globals, result))
		}
		return cli.Show(c.Globals, result, func() { fmt.Println(answer.Number) })
	}
}
