//go:build unix

// Package owner keeps a directory usable by its owner after root has worked in it, as with sudo.
package owner

import (
	"os"
	"path/filepath"
	"syscall"
)

// Inherit gives a file that root has made to the owner of its directory. For any other user, and in a directory that
// all users share, it does nothing. A failure leaves the file with root, who can still use it, so none is reported.
func Inherit(path string) {
	if os.Geteuid() != 0 {
		return
	}
	// One handle serves both steps, so the directory cannot be swapped in between.
	dir, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return
	}
	defer dir.Close()
	info, err := dir.Stat(".")
	if err != nil || info.Mode().Perm()&0o002 != 0 {
		return
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Uid != 0 {
		_ = dir.Lchown(filepath.Base(path), int(stat.Uid), int(stat.Gid))
	}
}

// Of returns the ID of the user who owns a file.
func Of(path string) (uid int, known bool) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, false
	}
	stat, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return 0, false
	}
	return int(stat.Uid), true
}
