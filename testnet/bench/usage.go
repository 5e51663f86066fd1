package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// clockTick is the unit of the times in /proc, whatever the kernel's own.
const clockTick = 10 * time.Millisecond

// usage is the CPU time of all servers together and of this process, and all that any process has sent over loopback.
type usage struct {
	servers, load time.Duration
	loopbackBytes uint64
}

func (u usage) minus(earlier usage) usage {
	return usage{u.servers - earlier.servers, u.load - earlier.load, u.loopbackBytes - earlier.loopbackBytes}
}

func (l *lab) usage() (u usage, err error) {
	for _, p := range l.servers {
		if p.running() {
			spent, err := cpuTime(p.pid())
			if err != nil {
				return u, err
			}
			u.servers += spent
		}
	}
	if u.load, err = cpuTime(os.Getpid()); err != nil {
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

// memoryMiB takes VmRSS for the resident memory now, and VmHWM for its peak.
func memoryMiB(pid int, field string) (float64, error) {
	kib, err := procNumber(fmt.Sprintf("/proc/%d/status", pid), field+":", 0)
	return float64(kib) / 1024, err
}

// procNumber reads the number that comes so many fields after the last marker.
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

// watchMemory samples the largest node, since one reading could fall anywhere between
// two garbage collections. Its stop returns the median.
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
