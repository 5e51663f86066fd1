// Package exit turns an error into what the user sees: an exit status, a message and a hint. Scripts rely on the
// statuses, so their meanings never change.
package exit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/cmd/rala/internal/terminal"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/testnet"
)

// The exit statuses.
const (
	Done        = 0
	No          = 1 // the answer is no, as for an absent key
	Usage       = 2 // bad usage or input; nothing changed
	Unavailable = 3 // a write may still take effect
	Interrupted = 130
)

// failure is an error with its exit status and what to do about it.
type failure struct {
	status int
	error
	hint string
}

func (f failure) Unwrap() error { return f.error }

// usageError is a mistake on the command line.
type usageError struct{ error }

// ErrNo ends a command with the status No and no message, because the command has printed its answer already.
var ErrNo = errors.New("the answer is no")

// Report prints an error and its hint, and returns the exit status.
func Report(w io.Writer, command *cobra.Command, err error) int {
	if errors.Is(err, ErrNo) {
		return No
	}
	status, hint := Classify(err)
	if _, ok := errors.AsType[usageError](err); ok {
		hint = fmt.Sprintf("see `%s --help`.", command.CommandPath())
	}
	message := strings.NewReplacer(context.DeadlineExceeded.Error(), "timed out", "\n", "; ").Replace(err.Error())
	fmt.Fprintf(w, "error: %s\n", terminal.Printable(message))
	if hint != "" {
		fmt.Fprintf(w, "hint: %s\n", terminal.Printable(hint))
	}
	return status
}

// Classify returns the exit status for an error, and a hint, which may be empty.
func Classify(err error) (status int, hint string) {
	if f, ok := errors.AsType[failure](err); ok {
		return f.status, f.hint
	}
	if _, ok := errors.AsType[usageError](err); ok {
		return Usage, ""
	}
	if problem, ok := errors.AsType[*api.Problem](err); ok {
		switch {
		case problem.Status == http.StatusServiceUnavailable:
			return Unavailable, "`rala doctor` says why, and what to do."
		case problem.Status == http.StatusUnauthorized:
			return Usage, "give the node's api_token in RALA_TOKEN."
		case problem.Status == http.StatusTooManyRequests || problem.Status >= http.StatusInternalServerError:
			return Unavailable, ""
		}
		return Usage, ""
	}
	switch {
	case errors.Is(err, testnet.ErrNoDevnet):
		return Usage, "start one with `rala devnet up`, or name its directory with --dir."
	case errors.Is(err, testnet.ErrNotRunning):
		return Unavailable, "start it with `rala devnet up`, or one node with `rala devnet start NAME`."
	case errors.Is(err, node.ErrInUse):
		return Usage, "stop what is using it, or choose another. Nothing was changed."
	case errors.Is(err, fs.ErrPermission):
		return Usage, permissionHint(err)
	case errors.Is(err, api.ErrNoAnswer), errors.Is(err, context.DeadlineExceeded):
		return Unavailable, "check that the node runs, or allow more time with --timeout."
	}
	return Usage, ""
}

// WarnIfOutcomeUnknown adds a warning to the error of a write that got no answer, since the node may have taken it.
func WarnIfOutcomeUnknown(err error) error {
	if errors.Is(err, api.ErrNoAnswer) {
		return fmt.Errorf("%w; the write may yet take effect", err)
	}
	return err
}

// Fail gives an error its exit status, and a hint, which may be empty.
func Fail(status int, err error, hint string) error { return failure{status, err, hint} }

// BadUsage marks an error as a mistake on the command line.
func BadUsage(err error) error { return usageError{err} }

// AsInterrupted replaces the error of a command that a signal ended, and keeps its hint.
func AsInterrupted(err error) error {
	f, _ := errors.AsType[failure](err)
	return failure{Interrupted, errors.New("interrupted"), f.hint}
}
