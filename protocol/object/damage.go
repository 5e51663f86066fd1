package object

import (
	"errors"
	"fmt"
)

var (
	errMissing    = errors.New("it is missing")
	errNotANumber = errors.New("it is not a number")
)

// damaged names a record of the object space, by what it is for and by its key on the disk.
func damaged(what string, key []byte, cause error) error {
	return fmt.Errorf("the database is damaged: %s, record %.120q: %w", what, diskKey(key), cause)
}
