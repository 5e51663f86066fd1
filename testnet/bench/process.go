package main

import (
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
)

// process is a child that cannot outlive this program.
type process struct {
	name, log string
	command   *exec.Cmd
	exited    chan struct{}
	dismissed atomic.Bool
}

// itself is a command that runs this program in one of its roles.
func itself[T any](role string, settings T) *exec.Cmd {
	document, _ := json.Marshal(settings) // they hold only text and numbers
	return exec.Command(fmt.Sprintf("/proc/%d/exe", os.Getpid()), role, string(document))
}

// serve starts a server, whose CPU time counts as the system's.
func (l *lab) serve(name string, command *exec.Cmd) (*process, error) {
	p, err := l.start(name, command)
	if err == nil {
		l.servers = append(l.servers, p)
	}
	return p, err
}

func (l *lab) start(name string, command *exec.Cmd) (*process, error) {
	p := &process{name: name, log: filepath.Join(l.dir, name+".log"), command: command, exited: make(chan struct{})}
	log, err := os.Create(p.log)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	if command.Stderr = log; command.Stdout == nil {
		command.Stdout = log
	}
	command.Env = environment()
	// In a group of its own it does not hear Ctrl-C, which would pass for a crash.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	if err := command.Start(); err != nil {
		return nil, fmt.Errorf("cannot start %s: %w", name, err)
	}
	go func() {
		_ = command.Wait()
		close(p.exited)
	}()
	return p, nil
}

// environment lacks the settings that could send a node beyond loopback, or a command to another network.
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

// end returns once the process has exited.
func (p *process) end(signal syscall.Signal) {
	p.dismissed.Store(true)
	_ = p.command.Process.Signal(signal)
	<-p.exited
}

// crash reports an exit that nobody asked for.
func (p *process) crash() error {
	if p.running() || p.dismissed.Load() {
		return nil
	}
	log, _ := os.ReadFile(p.log)
	return fmt.Errorf("%s ended with %s; its log ends:\n%s", p.name, p.command.ProcessState, log[max(len(log)-2000, 0):])
}

// freeAddresses come from below the ports of outgoing connections, which could take one before its server does.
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
