package main

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// clockTick is the unit of the times in /proc, whatever the kernel's own.
const clockTick = 10 * time.Millisecond

// cpuTime is user and system time, over all threads.
func cpuTime(pid int) (time.Duration, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return 0, err
	}
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	var user, system time.Duration
	_, err = fmt.Sscan(fields[11]+" "+fields[12], &user, &system)
	return (user + system) * clockTick, err
}

// cpuUsage is the time spent so far by all servers together, and by this process.
type cpuUsage struct{ servers, load time.Duration }

func (l *lab) cpuUsage() (u cpuUsage, err error) {
	for _, p := range l.servers {
		if p.running() {
			spent, err := cpuTime(p.pid())
			if err != nil {
				return u, err
			}
			u.servers += spent
		}
	}
	u.load, err = cpuTime(os.Getpid())
	return u, err
}
