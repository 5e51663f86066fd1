package store

import (
	"io"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/time/rate"
)

const stallThreshold = 5 * time.Second

// logStalls makes a file system log a write that hangs. That is no failure: the node signs nothing meanwhile, and goes on if it ends.
func logStalls(fs vfs.FS) (vfs.FS, io.Closer) {
	seldom := rate.Sometimes{Interval: 10 * time.Minute}
	return vfs.WithDiskHealthChecks(fs, stallThreshold, nil, func(stall vfs.DiskSlowInfo) {
		seldom.Do(func() {
			nodeLog.Errorw("the disk does not answer, and the node waits for it; see the kernel's log",
				"file", stall.Path, "operation", stall.OpType.String(), "waited", stall.Duration.Round(time.Second).String())
		})
	})
}
