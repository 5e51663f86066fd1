package data

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/api"
)

// printList prints a list page by page: a line for each item or, with --json, the document {field: [items]}.
func printList[T any](
	ctx context.Context, c *commands, t target.Target, read api.Read,
	field string, items func(api.Answer) []T, line func(T) string,
) error {
	out := bufio.NewWriter(os.Stdout) // it remembers a failed write, and Flush reports it
	encoder := terminal.NewJSONEncoder(out)
	empty := true
	err := c.reader(t).EachPage(ctx, read, func(_ api.Certified, page api.Answer) error {
		for _, item := range items(page) {
			switch {
			case !c.JSON:
				fmt.Fprintln(out, line(item))
			case empty:
				fmt.Fprintf(out, "{%q: [\n ", field)
				_ = encoder.Encode(item)
			default:
				fmt.Fprint(out, ",")
				_ = encoder.Encode(item)
			}
			empty = false
		}
		return out.Flush()
	})
	if err == nil && c.JSON {
		if empty {
			fmt.Fprintf(out, "{%q: [", field)
		}
		fmt.Fprintln(out, "]}")
	}
	return errors.Join(err, out.Flush())
}
