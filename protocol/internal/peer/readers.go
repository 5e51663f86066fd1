package peer

import (
	"github.com/rala-project/rala/protocol/internal/signed"
)

// HasListedReaders reports whether a network serves only its members, spares and grantees.
func (Driver) HasListedReaders(g *signed.Genesis) bool { return signed.HasListedReaders(g) }

// CheckMayRead says why the peer itself may not read, by what it has last heard from the others.
func (Driver) CheckMayRead(p *Peer) error { return p.reader.Check() }
