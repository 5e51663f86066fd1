// Package disk names the ways in which a node's disk fails, and the way on from each.
package disk

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
)

// ErrDamaged means that a file which a node cannot do without is missing, or is not as the node wrote it.
var ErrDamaged = errors.New("damaged")

// recordDamage is in every error of the core about a record that is missing or wrong.
const recordDamage = "the database is damaged"

type damage struct{ error }

func (d damage) Unwrap() error    { return d.error }
func (damage) Is(kind error) bool { return kind == ErrDamaged }

// Damaged formats an error that matches [ErrDamaged].
func Damaged(format string, args ...any) error { return damage{fmt.Errorf(format, args...)} }

// IsFull reports whether an error means that the disk, or the user's quota, has no room.
func IsFull(err error) bool { return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) }

// WayOn says what to do about an error of the disk. It is empty for any other error.
func WayOn(err error) string {
	switch {
	case IsFull(err):
		return "free some space, but delete nothing in the node's directory. Then start it again: it needs no repair."
	case errors.Is(err, syscall.EFBIG):
		return "raise the limit on the size of a file (ulimit -f). Then start the node again: it needs no repair."
	case errors.Is(err, syscall.EROFS):
		return "the kernel's log may say why the file system is read-only. Mount it for writing, then start the node again."
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return "raise the limit of open files (ulimit -n, or LimitNOFILE). Then start the node again: it needs no repair."
	case errors.Is(err, syscall.EIO):
		return "see the kernel's log. Once the disk works, run `rala doctor --verify` and start the node; if it does not, replace the node."
	case errors.Is(err, ErrDamaged), err != nil && strings.Contains(err.Error(), recordDamage):
		return "if the file was only moved or unmounted, put it back. Never restore an older copy: " +
			"run `rala join` in a new directory, and `rala member replace` if this node is a member."
	}
	return ""
}
