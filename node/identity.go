package node

import (
	"errors"
	"io/fs"
	"iter"

	"github.com/rala-project/rala/internal/disk"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// loadIdentity reads the node's identity. A node has no way on without it, so its loss counts as damage.
func (d Dir) loadIdentity() (keys.Identity, error) {
	identity, err := keys.LoadIdentity(d.path(identityFile))
	_, unreadable := errors.AsType[*fs.PathError](err)
	if err == nil || unreadable && !errors.Is(err, fs.ErrNotExist) {
		return identity, err
	}
	return identity, disk.Damaged("%w", err)
}

// checkIdentity fails if the network knows the node's replica key only together with another identity.
// The identity's file has no checksum, so most flipped bits give a valid key, and a node that nobody knows.
func (d Dir) checkIdentity(self protocol.Card, known iter.Seq[protocol.Card]) (err error) {
	for card := range known {
		if card == self {
			return nil
		} else if card.ReplicaKey == self.ReplicaKey {
			err = disk.Damaged("%s is damaged or another node's: it is not the identity of replica %s, whose key is in %s",
				d.path(identityFile), protocol.Short(card.ID()), replicaKeyFile)
		}
	}
	return err
}
