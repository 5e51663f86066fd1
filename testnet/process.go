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

	"github.com/rala-project/rala/internal/owner"
	"github.com/rala-project/rala/node/api"
)

// AttachedFlag is the flag of `rala run` that makes a node exit when its standard input closes.
//
// Deprecated: This is exported only for the command line.
const AttachedFlag = "attached"

// exitTimeout is how long a node gets to exit, after each signal.
const exitTimeout = 5 * time.Second

// ErrNotRunning means that a node, or every node, is stopped.
var ErrNotRunning = errors.New("not running")

// nodeCommand runs this process's own executable as `rala run` in a node's directory.
func (d *Devnet) nodeCommand(name string, output *os.File) (*exec.Cmd, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	command := exec.Command(program, "run", "--dir", string(d.nodeDir(name)))
	command.Dir, command.Stdout, command.Stderr = d.dir, output, output
	// Settings in the environment would put every node on one address, and perhaps not on loopback.
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "RALA_") })
	command.Env = append(command.Env, devnetVariable+"="+d.dir)
	detachFromTerminal(command)
	if d.Attached {
		pipe, err := ownParentPipe()
		if err != nil {
			return nil, err
		}
		command.Args, command.Stdin = append(command.Args, "--"+AttachedFlag), pipe.readEnd
	}
	return command, nil
}

// spawn starts a node's process, and waits until its API answers. If that never happens, it kills the process.
func (d *Devnet) spawn(ctx context.Context, name string) error {
	output, err := os.OpenFile(d.LogPath(name), os.O_RDWR|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer output.Close()
	owner.Inherit(output.Name())
	logStart, err := output.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	command, err := d.nodeCommand(name, output)
	if err != nil {
		return err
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
	return fmt.Errorf("%s did not start: %s", name, errorInLog(output, logStart))
}

// errorInLog returns the error that a node printed after this offset of its log, or else points to the log.
func errorInLog(log *os.File, from int64) string {
	text, _ := io.ReadAll(io.NewSectionReader(log, from, 1<<20))
	if _, message, found := strings.Cut("\n"+string(text), "\nerror: "); found {
		line, _, _ := strings.Cut(message, "\n")
		return line
	}
	return "see " + log.Name()
}

type stopMode bool

const (
	stopGracefully stopMode = true
	stopByKill     stopMode = false
)

// terminate signals the process that holds a node's directory, and waits until the lock is free. A graceful stop that times out becomes a kill.
func (d *Devnet) terminate(name string, how stopMode) error {
	ctx, cancel := context.WithTimeout(context.Background(), exitTimeout)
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
	if err != nil && how == stopGracefully {
		return d.terminate(name, stopByKill)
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
