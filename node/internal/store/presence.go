package store

import (
	"slices"

	"github.com/rala-project/rala/internal/disk"
)

// tablesPerCheck bounds the work of one call of [Store.CheckFiles]. Successive calls go round all tables.
const tablesPerCheck = 64

// CheckFiles fails the store if one of its files has been removed or cut short. Nothing else would tell, since
// a file that is open takes writes even when it has no name. It must not be called after Close.
func (s *Store) CheckFiles() error {
	for _, file := range s.fence.synced.openFiles() {
		// Pebble may just have finished with the file, and removed it.
		if err := s.checkFile(file.name, file.length); err != nil && findLength(s.fence.synced.openFiles(), file.name) != nil {
			return s.failure.record(err)
		}
	}
	tables, err := liveTables(s.db)
	for range min(len(tables), tablesPerCheck) {
		table := tables[s.nextTable.Add(1)%uint64(len(tables))]
		if err := s.checkFile(table.name, table.size); err != nil {
			if now, _ := liveTables(s.db); slices.Contains(now, table) {
				return s.failure.record(err)
			}
		}
	}
	return s.failure.record(err)
}

func (s *Store) checkFile(name string, size int64) error {
	path := s.fence.PathJoin(s.dir, name)
	info, err := s.fence.Stat(path)
	if err != nil {
		return lostFile(path, err)
	}
	if info.Size() < size {
		return disk.Damaged("%s is damaged: %d bytes were synced, and it has %d", path, size, info.Size())
	}
	return nil
}
