package main

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-isatty"
	"github.com/schollz/progressbar/v3"

	"github.com/rala-project/rala/node/api"
)

// show prints a result as JSON if --json was given, and otherwise calls text.
func show[T any](c *cli, result T, text func()) error {
	if !c.json {
		text()
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(result)
}

func printTable(rows [][]string) {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for i := range row {
			row[i] = printable(row[i])
		}
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	_ = w.Flush()
}

// printable spells out whatever a terminal would obey instead of showing.
func printable(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == utf8.RuneError && size == 1 || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			b.WriteString(text[:size])
		}
		text = text[size:]
	}
	return b.String()
}

func stdoutIsTerminal() bool { return isatty.IsTerminal(os.Stdout.Fd()) }

func yesNo(is bool) string {
	if is {
		return "yes"
	}
	return "no"
}

// forStdout gives a pipe the exact bytes, and a terminal none that it would obey.
func forStdout() func(api.Bytes) string {
	if stdoutIsTerminal() {
		return func(data api.Bytes) string { return printable(string(data)) }
	}
	return func(data api.Bytes) string { return string(data) }
}

// writeOutput writes to standard output for "-". A file is replaced only once all of the new one is on the disk.
func writeOutput(path string, write func(*os.File) error) error {
	if path == "-" {
		return write(os.Stdout)
	}
	mode := os.FileMode(0o666)
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if path, err = filepath.EvalSymlinks(path); err != nil {
			return err
		}
		mode = info.Mode().Perm()
	} else if err == nil {
		file, err := os.Create(path) // a pipe or a device must stay what it is
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	}
	draft, err := os.OpenFile(path+"."+rand.Text()[:6], os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(draft.Name())
	if err := errors.Join(write(draft), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

func writeFile(path string, data []byte) error {
	return writeOutput(path, func(file *os.File) error {
		_, err := file.Write(data)
		return err
	})
}

// newProgress shows a bar on a terminal, and nothing elsewhere. A total of -1 is unknown.
func newProgress(total int64, doing string) *progressbar.ProgressBar {
	return progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetVisibility(total != 0 && isatty.IsTerminal(os.Stderr.Fd())),
		progressbar.OptionSetDescription(doing), progressbar.OptionShowCount(), progressbar.OptionClearOnFinish(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetSpinnerChangeInterval(0))
}
