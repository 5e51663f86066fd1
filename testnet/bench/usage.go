package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// clockTick is the unit of the CPU times in /proc. It does not depend on the kernel's own tick.
const clockTick = 10 * time.Millisecond

// usage is the CPU time of all servers together and of this process, and all that any process has sent over loopback.
type usage struct {
	servers, load time.Duration
	loopbackBytes uint64
}

func (u usage) minus(earlier usage) usage {
	return usage{u.servers - earlier.servers, u.load - earlier.load, u.loopbackBytes - earlier.loopbackBytes}
}

func (env *trialEnv) usage() (u usage, err error) {
	for _, p := range env.servers {
		if p.running() {
			spent, err := cpuTime(p.pid())
			if err != nil {
				return u, err
			}
			u.servers += spent
		}
	}
	u.load, err = cpuTime(os.Getpid())
	if err != nil {
		return u, err
	}
	u.loopbackBytes, err = procNumber("/proc/net/dev", " lo:", 8)
	return u, err
}

func cpuTime(pid int) (time.Duration, error) {
	path := fmt.Sprintf("/proc/%d/stat", pid)
	user, err := procNumber(path, ")", 11)
	if err != nil {
		return 0, err
	}
	system, err := procNumber(path, ")", 12)
	return time.Duration(user+system) * clockTick, err
}

// memoryMiB reads a field of a process's status: VmRSS is its resident memory now, and VmHWM the peak.
func memoryMiB(pid int, field string) (float64, error) {
	kib, err := procNumber(fmt.Sprintf("/proc/%d/status", pid), field+":", 0)
	return float64(kib) / 1024, err
}

// procNumber reads a number from a file in /proc. It finds the last marker, and skips that many fields after it.
func procNumber(path, marker string, skip int) (uint64, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return 0, err
	}
	if at := strings.LastIndex(string(file), marker); at >= 0 {
		if fields := strings.Fields(string(file[at+len(marker):])); len(fields) > skip {
			return strconv.ParseUint(fields[skip], 10, 64)
		}
	}
	return 0, fmt.Errorf("%s has no number after %q", path, marker)
}

// watchMemory samples the resident memory of the largest node until stop is called, which returns the median. A single
// reading could fall anywhere between two garbage collections.
func watchMemory(nodes []*ralaNode) (stop func() (float64, error)) {
	var samples []float64
	stopped, ended := make(chan struct{}), make(chan error, 1)
	go func() {
		defer close(ended)
		for {
			var largest float64
			for _, n := range nodes {
				resident, err := memoryMiB(n.pid(), "VmRSS")
				if err != nil {
					ended <- err
					return
				}
				largest = max(largest, resident)
			}
			samples = append(samples, largest)
			select {
			case <-stopped:
				return
			case <-time.After(100 * time.Millisecond):
			}
		}
	}()
	return func() (float64, error) {
		close(stopped)
		if err := <-ended; err != nil {
			return 0, err
		}
		return spreadOf(samples).Median, nil
	}
}
