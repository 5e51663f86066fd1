package disk

import "fmt"

// Space is the room on a file system, in bytes. It is zero if it is not known.
type Space struct{ Free, Size uint64 }

// IsNearlyFull reports whether there may be too little for the database's next log and table.
func (s Space) IsNearlyFull() bool { return s.Size > 0 && s.Free < 64<<20 }

// IsLow reports whether it is time to make room: under 256 MiB, or under both a tenth and 10 GiB.
func (s Space) IsLow() bool { return s.Size > 0 && s.Free < max(256<<20, min(s.Size/10, 10<<30)) }

func (s Space) String() string { return fmt.Sprintf("%d MiB free of %d", s.Free>>20, s.Size>>20) }
