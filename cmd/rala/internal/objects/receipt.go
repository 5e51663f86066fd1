package objects

import (
	"errors"
	"fmt"
	"os"

	"github.com/rala-project/rala/cmd/rala/internal/exit"
	"github.com/rala-project/rala/cmd/rala/internal/files"
	"github.com/rala-project/rala/protocol"
)

// savingReceipt calls fetch, and saves the receipt that it returns unless path is empty. It opens the file first, so
// that a bad path fails before anything is written to the network.
func savingReceipt(path string, fetch func() ([]byte, error)) error {
	if path == "" {
		_, err := fetch()
		return err
	}
	err := files.Write(path, func(file *os.File) error {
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
			return exit.Fail(exit.Unavailable, fmt.Errorf("the operation is done, but its receipt is not saved: %w", err), "")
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
