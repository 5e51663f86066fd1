package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"
)

// process is a child that cannot outlive this program.
type process struct {
	name, log    string
	command      *exec.Cmd
	exited       chan struct{}
	exitExpected atomic.Bool
}

// selfCommand returns a command that runs this program in one of its roles.
func selfCommand[T any](role string, settings T) *exec.Cmd {
	document, _ := json.Marshal(settings) // it cannot fail: the settings hold only text and numbers
	return exec.Command(fmt.Sprintf("/proc/%d/exe", os.Getpid()), role, string(document))
}

// startServer starts a child that is part of the system under test.
func (env *trialEnv) startServer(name string, command *exec.Cmd) (*process, error) {
	p, err := env.start(name, command)
	if err == nil {
		env.servers = append(env.servers, p)
	}
	return p, err
}

func (env *trialEnv) start(name string, command *exec.Cmd) (*process, error) {
	p := &process{name: name, log: filepath.Join(env.dir, name+".log"), command: command, exited: make(chan struct{})}
	log, err := os.Create(p.log)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	command.Stderr = log
	if command.Stdout == nil {
		command.Stdout = log
	}
	command.Env = environment()
	// In its own process group the child does not receive Ctrl-C, which would look like a crash.
	command.SysProcAttr = cmp.Or(command.SysProcAttr, new(syscall.SysProcAttr))
	command.SysProcAttr.Setpgid, command.SysProcAttr.Pdeathsig = true, syscall.SIGKILL
	if err := command.Start(); err != nil {
		return nil, fmt.Errorf("cannot start %s: %w", name, err)
	}
	go func() {
		_ = command.Wait()
		close(p.exited)
	}()
	env.children = append(env.children, p)
	return p, nil
}

func runToEnd(command *exec.Cmd) error {
	command.Env = environment()
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", command, err, output)
	}
	return nil
}

// environment returns this process's environment without the RALA_ variables, which could make a node listen beyond
// loopback, or point a command at another network.
func environment() []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "RALA_") })
}

func (p *process) pid() int { return p.command.Process.Pid }

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) signal(signal syscall.Signal) error {
	p.exitExpected.Store(true)
	return p.command.Process.Signal(signal)
}

// stop asks the process to exit, and waits until it has.
func (p *process) stop(ctx context.Context) error {
	if err := p.signal(syscall.SIGTERM); err != nil {
		return err
	}
	select {
	case <-p.exited:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(stepTimeout):
		return fmt.Errorf("%s does not exit", p.name)
	}
}

// crashError returns an error, with the end of the log, if the process has exited without being told to.
func (p *process) crashError() error {
	if p.running() || p.exitExpected.Load() {
		return nil
	}
	log, _ := os.ReadFile(p.log)
	return fmt.Errorf("%s ended with %s; its log ends:\n%s", p.name, p.command.ProcessState, log[max(len(log)-2000, 0):])
}

// freeAddresses picks free loopback ports below the ephemeral range, so that no outgoing connection takes one before
// its server does.
func freeAddresses(count int) ([]string, error) {
	var addresses []string
	for tries := 0; len(addresses) < count; tries++ {
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", 10_000+rand.IntN(22_000)))
		if err == nil {
			defer listener.Close()
			addresses = append(addresses, listener.Addr().String())
		} else if tries > 1000 {
			return nil, err
		}
	}
	return addresses, nil
}
