//go:build unix

package descriptors

import "syscall"

// limit is how many descriptors the process may have. Go has raised that to the hard limit already.
func limit() int {
	var l syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &l); err != nil {
		return 1024
	}
	return int(min(l.Cur, 1<<20))
}
