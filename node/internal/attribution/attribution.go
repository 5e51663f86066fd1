// Package attribution says who wrote an entry, in the form that users see. It owns no state.
package attribution

import (
	"time"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

// Of names a writer by its key if it has no name, and leaves out a time of zero.
func Of(key protocol.PeerKey, name string, unixMilli int64) api.Attribution {
	a := api.Attribution{Writer: name}
	if name == "" {
		a.Writer = key.String()
	}
	if unixMilli != 0 {
		a.Time = new(time.UnixMilli(unixMilli).UTC())
	}
	return a
}

// Finder finds who wrote an entry, at the cost of reading its header once. It is for one goroutine.
type Finder func(entry trie.Key) (api.Attribution, error)

// NewFinder reads a snapshot of a node's database.
func NewFinder(genesis *protocol.Genesis, disk protocol.Reader) Finder {
	attributor := protocol.Driver(driver.Key{}).NewAttributor(genesis, disk)
	return func(entry trie.Key) (api.Attribution, error) {
		by, err := attributor.Attribute(entry)
		return Of(by.Key, by.Name, by.UnixMilli), err
	}
}
