//go:build linux || darwin

package disk

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

// SpaceOf measures the file system of a directory. One that can take no more files has no room, whatever its bytes.
func SpaceOf(dir string) Space {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return Space{}
	}
	space := Space{Free: stat.Bavail * uint64(stat.Bsize), Size: stat.Blocks * uint64(stat.Bsize)}
	if stat.Files > 0 && stat.Ffree < 16 {
		space.Free = 0
	}
	return space
}

// CheckWritable says why this user could not write to a file or directory. It writes nothing.
func CheckWritable(path string) error {
	if err := unix.Access(path, unix.R_OK|unix.W_OK); err != nil {
		return &fs.PathError{Op: "cannot write to", Path: path, Err: err}
	}
	return nil
}
