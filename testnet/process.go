package testnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/rala-project/rala/node/api"
)

// AttachedFlag is the flag of `rala run` that makes a node exit when its standard input closes.
const AttachedFlag = "attached"

// exitPatience is how long a node gets to exit, after each signal.
const exitPatience = 5 * time.Second

// ErrNotRunning means that a node, or every node, is stopped.
var ErrNotRunning = errors.New("not running")

// spawn runs this very program as `rala run`.
func (d *Devnet) spawn(ctx context.Context, name string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	output, err := os.OpenFile(d.LogPath(name), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer output.Close()
	logStart, err := output.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	command := exec.Command(program, "run", "--dir", string(d.nodeDir(name)))
	command.Dir, command.Stdout, command.Stderr = d.dir, output, output
	// Settings in the environment would put every node on one address, and perhaps not on loopback.
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "RALA_") })
	command.Env = append(command.Env, devnetVariable+"="+d.dir)
	leaveTerminal(command)
	if d.Attached {
		line, err := ownLifeline()
		if err != nil {
			return err
		}
		command.Args, command.Stdin = append(command.Args, "--"+AttachedFlag), line.nodesEnd
	}
	if err := command.Start(); err != nil {
		return fmt.Errorf("cannot start %s: %w", name, err)
	}
	alive, died := context.WithCancel(ctx)
	exited := make(chan struct{})
	go func() {
		_ = command.Wait()
		close(exited)
		died()
	}()
	err = Await(alive, func() error {
		client, err := d.Client(name)
		if err == nil {
			_, err = client.Status(alive)
		}
		return err
	})
	if err == nil {
		return nil
	}
	_ = command.Process.Kill()
	<-exited
	if ctx.Err() != nil {
		return fmt.Errorf("%s did not start in time: %w", name, err)
	}
	return fmt.Errorf("%s did not start: %s", name, lastWords(output, logStart))
}

func lastWords(log *os.File, from int64) string {
	text, _ := io.ReadAll(io.NewSectionReader(log, from, 1<<20))
	if _, message, found := strings.Cut("\n"+string(text), "\nerror: "); found {
		line, _, _ := strings.Cut(message, "\n")
		return line
	}
	return "see " + log.Name()
}

type manner bool

const (
	gently manner = true
	atOnce manner = false
)

// end signals the process that holds a node's directory, and waits until it lets go.
func (d *Devnet) end(name string, how manner) error {
	ctx, cancel := context.WithTimeout(context.Background(), exitPatience)
	defer cancel()
	signalled := 0
	err := Await(ctx, func() error {
		holder, running := d.nodeDir(name).Process()
		if !running {
			return nil
		}
		if holder.PID > 0 && holder.PID != signalled {
			if process, err := os.FindProcess(holder.PID); err == nil {
				signalled = holder.PID
				signal(process, how)
				_ = process.Release()
			}
		}
		return fmt.Errorf("%s, process %d, does not exit", name, holder.PID)
	})
	if err != nil && how == gently {
		return d.end(name, atOnce)
	}
	return err
}

// Client returns the API of a running node.
func (d *Devnet) Client(name string) (api.Remote, error) {
	remote, running := d.nodeDir(name).Remote()
	if !running {
		return remote, fmt.Errorf("%s is %w", name, ErrNotRunning)
	}
	return remote, nil
}
