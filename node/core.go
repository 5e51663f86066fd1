package node

import (
	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol"
)

// core has what the node needs of package protocol beyond its exported names.
var core = protocol.Driver(driver.Key{})
