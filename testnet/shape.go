package testnet

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/internal/founders"
	"github.com/rala-project/rala/protocol"
)

// Shape is what a devnet starts with.
type Shape struct {
	Replicas, Spares int
	Quorum           protocol.QuorumRule
	Observers        int

	// Version is that of the network's formats: 1 or 2. Zero stands for 1, as in [protocol.Charter].
	Version int
	// Writers are open if this is empty, unless the readers are listed. Where they are listed on version 2,
	// each node has a grant of its name, for the prefix of that name and a slash.
	Writers protocol.WriterPolicy
	// Readers are open if this is empty. Only version 2 can list them.
	Readers protocol.ReaderPolicy
}

// Shape returns what the devnet started with, and the observers added since. Version 1 and open policies are zero values.
func (d *Devnet) Shape() Shape {
	charter := d.genesis.Charter()
	s := Shape{Replicas: len(charter.Replicas), Spares: len(charter.Spares), Quorum: charter.Quorum, Version: charter.Version}
	s.Observers = len(d.peers) - s.Replicas - s.Spares
	if charter.Writers == protocol.ListedWriters {
		s.Writers = charter.Writers
	}
	if charter.Readers == protocol.ListedReaders {
		s.Readers = charter.Readers
	}
	return s
}

// check comes before any file is made, so that a refusal leaves nothing behind.
func (s Shape) check() error {
	tooFew := s.Replicas < 1 || s.Spares < 0 || s.Observers < 0
	// Each count is bounded first, so that the sum cannot overflow.
	tooMany := max(s.Replicas, s.Spares, s.Observers) > maxNodes || s.Replicas+s.Spares+s.Observers > maxNodes
	switch {
	case tooFew || tooMany:
		return fmt.Errorf("a devnet has at least 1 replica and at most %d nodes, not %d replicas, %d spares and %d observers",
			maxNodes, s.Replicas, s.Spares, s.Observers)
	case s.Quorum != protocol.Majority && s.Quorum != protocol.TwoThirds:
		return fmt.Errorf("the quorum must be %s or %s, not %q", protocol.Majority, protocol.TwoThirds, s.Quorum)
	case s.Version < 0 || s.Version > 2:
		return fmt.Errorf("the version must be 1 or 2, not %d", s.Version)
	case s.Writers != "" && s.Writers != protocol.OpenWriters && s.Writers != protocol.ListedWriters:
		return fmt.Errorf("the writers must be %s or %s, not %.40q", protocol.OpenWriters, protocol.ListedWriters, s.Writers)
	case s.Readers != "" && s.Readers != protocol.OpenReaders && s.Readers != protocol.ListedReaders:
		return fmt.Errorf("the readers must be %s or %s, not %.40q", protocol.OpenReaders, protocol.ListedReaders, s.Readers)
	case s.Readers == protocol.ListedReaders && s.Version < 2:
		return errors.New("listed readers need version 2")
	case s.Readers == protocol.ListedReaders && s.Writers == protocol.OpenWriters:
		return errors.New("listed readers need listed writers")
	}
	return nil
}

// charter has all but the nodes and the administrator.
func (s Shape) charter() protocol.Charter {
	c := protocol.Charter{Name: "devnet", Devnet: true, Quorum: s.Quorum, Writers: founders.Writers(s.Writers, s.Readers), Threshold: 1}
	if s.Version > 1 {
		c.Version, c.Readers = s.Version, s.Readers
	}
	return c
}
