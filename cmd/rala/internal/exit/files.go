package exit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/internal/owner"
)

// AboutDirectory adds the way on to an error of a node's directory, if the disk is its cause.
func AboutDirectory(err error) error {
	if hint := disk.WayOn(err); hint != "" {
		status, _ := Classify(err)
		return Fail(status, err, hint)
	}
	return err
}

// permissionHint says who owns the file that was denied, or else the nearest directory above it that can be seen.
func permissionHint(err error) string {
	denied, ok := errors.AsType[*fs.PathError](err)
	if !ok {
		return ""
	}
	path := denied.Path
	uid, known := owner.Of(path)
	for !known && path != filepath.Dir(path) {
		path = filepath.Dir(path)
		uid, known = owner.Of(path)
	}
	switch {
	case !known:
		return ""
	case uid == os.Geteuid():
		return fmt.Sprintf("check the permissions of %s.", path)
	}
	name := "user " + strconv.Itoa(uid)
	if u, err := user.LookupId(strconv.Itoa(uid)); err == nil {
		name = u.Username
	}
	return fmt.Sprintf("%s belongs to %s. Run the command as that user, or mend the ownership with chown.", path, name)
}
