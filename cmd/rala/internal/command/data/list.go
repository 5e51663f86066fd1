package data

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/target"
	"github.com/rala-project/rala/node/api"
)

// printList prints a list as it arrives: a line for each part, or with --json {field: [parts]}.
func printList[T any](ctx context.Context, c *commands, t target.Target, read api.Read, field string, parts func(api.Answer) []T, line func(T) string) error {
	out := bufio.NewWriter(os.Stdout) // a failure stays in it
	encoder, separator := json.NewEncoder(out), fmt.Sprintf("{%q: [\n ", field)
	encoder.SetEscapeHTML(false)
	err := c.reader(t).EachPage(ctx, read, func(_ api.Certified, answer api.Answer) error {
		for _, part := range parts(answer) {
			if c.JSON {
				fmt.Fprint(out, separator)
				_, separator = encoder.Encode(part), ","
			} else {
				fmt.Fprintln(out, line(part))
			}
		}
		return out.Flush()
	})
	if err == nil && c.JSON {
		if separator != "," {
			fmt.Fprintf(out, "{%q: [", field)
		}
		fmt.Fprintln(out, "]}")
	}
	return errors.Join(err, out.Flush())
}
