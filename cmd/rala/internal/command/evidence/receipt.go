package evidence

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/cli"
	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
)

type receiptVerdict struct {
	Valid  bool   `json:"valid"`
	Reason string `json:"reason,omitempty"`
	*client.Proven
}

func (c *commands) receiptCommand() *cobra.Command {
	verify := c.verifyCommand("Check a receipt offline, from the genesis alone; the status is 1 if it does not hold", c.verifyReceipt)
	return cli.Group("receipt", "Verify the receipts that reads and writes give with --receipt", verify)
}

func (c *commands) verifyReceipt(ctx context.Context, path string, genesis *protocol.Genesis) error {
	proven, err := files.ReadDocument(ctx, path, protocol.MaxReceiptBytes, func(file []byte) (client.Proven, error) {
		return client.VerifyReceipt(genesis, file)
	})
	if errors.Is(err, client.ErrBadReceipt) {
		return errors.Join(exit.Fail(exit.No, err, ""), cli.ShowJSON(c.Globals, receiptVerdict{Reason: err.Error()}))
	} else if err != nil {
		return err
	}
	return cli.Show(c.Globals, receiptVerdict{Valid: true, Proven: &proven}, func() {
		fmt.Printf("The receipt holds: a quorum of the %d members signed value %s, of size %d, which has:\n",
			len(proven.Members), protocol.Short(proven.Root), proven.Size)
		caveat := "It does not show when that was, or what has been written since."
		for _, o := range proven.Operations {
			fmt.Printf("  %s, by %s\n", terminal.DescribeOperation(o.Operation), describeAuthor(o))
			if o.Time != nil {
				caveat = "A time is only the writer's claim, by its own clock. The receipt does not show what has been written since."
			}
		}
		fmt.Println(caveat)
	})
}

// describeAuthor quotes a name, which could otherwise pass for a key or a time.
func describeAuthor(o client.ProvenOperation) string {
	text := fmt.Sprintf("%.8s", o.Author)
	if o.Writer != o.Author.String() {
		text = fmt.Sprintf("%q (%s)", o.Writer, text)
	}
	if o.Time != nil {
		text += " at " + terminal.Time(o.Attribution)
	}
	return text
}
