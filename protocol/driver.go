package protocol

import (
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol/internal/peer"
)

// Driver is for Rala's own node. No other program can call it, since its argument is of an internal type.
func Driver(driver.Key) peer.Driver { return peer.Driver{} }
