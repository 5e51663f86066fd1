package virtual

import (
	"bytes"
	"strings"

	"github.com/tidwall/btree"

	"github.com/rala-project/rala/protocol"
)

// memoryDisk is a [protocol.Disk] that never fails.
type memoryDisk struct{ records btree.Map[string, []byte] }

func (d *memoryDisk) Get(key []byte) ([]byte, error) {
	value, _ := d.records.Get(string(key))
	return value, nil
}

func (d *memoryDisk) Scan(prefix, from []byte, visit func(key, value []byte) error) (err error) {
	d.records.Ascend(string(prefix)+string(from), func(key string, value []byte) bool {
		if !strings.HasPrefix(key, string(prefix)) {
			return false
		}
		err = visit([]byte(key), value)
		return err == nil
	})
	return err
}

func (d *memoryDisk) Commit(writes []protocol.Write, _ bool) error {
	for _, write := range writes {
		d.records.Set(string(write.Key), bytes.Clone(write.Value))
	}
	return nil
}
