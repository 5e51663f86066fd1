package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/testnet"
)

const (
	exitDone        = 0
	exitNo          = 1
	exitUsage       = 2 // nothing changed
	exitUnavailable = 3
	exitInterrupted = 130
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

// errNo is a "no" that the command has already printed.
var errNo = errors.New("the answer is no")

func report(w io.Writer, command *cobra.Command, err error) int {
	if errors.Is(err, errNo) {
		return exitNo
	}
	status, hint := classify(err)
	if _, ok := errors.AsType[usageError](err); ok {
		hint = fmt.Sprintf("see `%s --help`.", command.CommandPath())
	}
	message := strings.NewReplacer(context.DeadlineExceeded.Error(), "timed out", "\n", "; ").Replace(err.Error())
	fmt.Fprintf(w, "error: %s\n", printable(message))
	if hint != "" {
		fmt.Fprintf(w, "hint: %s\n", printable(hint))
	}
	return status
}

func classify(err error) (status int, hint string) {
	if f, ok := errors.AsType[failure](err); ok {
		return f.status, f.hint
	}
	if _, ok := errors.AsType[usageError](err); ok {
		return exitUsage, ""
	}
	if problem, ok := errors.AsType[*api.Problem](err); ok {
		switch {
		case problem.Status == http.StatusServiceUnavailable:
			return exitUnavailable, "`rala doctor` says why, and what to do."
		case problem.Status == http.StatusUnauthorized:
			return exitUsage, "give the node's api_token in RALA_TOKEN."
		case problem.Status == http.StatusTooManyRequests || problem.Status >= http.StatusInternalServerError:
			return exitUnavailable, ""
		}
		return exitUsage, ""
	}
	switch {
	case errors.Is(err, testnet.ErrNoDevnet):
		return exitUsage, "start one with `rala devnet up`, or name its directory with --dir."
	case errors.Is(err, testnet.ErrNotRunning):
		return exitUnavailable, "start it with `rala devnet up`, or one node with `rala devnet start NAME`."
	case errors.Is(err, node.ErrInUse):
		return exitUsage, "stop what is using it, or choose another. Nothing was changed."
	case errors.Is(err, api.ErrNoAnswer), errors.Is(err, context.DeadlineExceeded):
		return exitUnavailable, "check that the node runs, or allow more time with --timeout."
	}
	return exitUsage, ""
}
