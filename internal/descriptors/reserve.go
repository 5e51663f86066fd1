// Package descriptors shares out the process's file descriptors, so that sockets cannot take those that a node needs
// for its key and its database. Its state is global, as the descriptors are.
package descriptors

import (
	"errors"
	"os"
	"sync"
	"syscall"
)

// reserveSize covers a key update, a flush and a compaction at once, even if sockets win some of what is released.
const reserveSize = 32

var reserve struct {
	sync.Mutex
	spares []*os.File
}

// Refill sets descriptors aside, as far as any are free.
func Refill() {
	reserve.Lock()
	defer reserve.Unlock()
	for len(reserve.spares) < reserveSize {
		spare, err := os.Open(os.DevNull)
		if err != nil {
			return
		}
		reserve.spares = append(reserve.spares, spare)
	}
}

// Open calls open, and draws on the reserve for as long as that fails for want of a descriptor.
func Open[File any](open func() (File, error)) (File, error) {
	file, err := open()
	if !RanOut(err) {
		return file, err
	}
	reserve.Lock()
	defer reserve.Unlock()
	for RanOut(err) && len(reserve.spares) > 0 {
		last := len(reserve.spares) - 1
		_ = reserve.spares[last].Close()
		reserve.spares = reserve.spares[:last]
		file, err = open()
	}
	return file, err
}

// OpenFile is [os.OpenFile] with the reserve.
func OpenFile(path string, flag int, mode os.FileMode) (*os.File, error) {
	return Open(func() (*os.File, error) { return os.OpenFile(path, flag, mode) })
}

// RanOut reports whether an error means that the process, or the machine, has no descriptor left.
func RanOut(err error) bool { return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) }
