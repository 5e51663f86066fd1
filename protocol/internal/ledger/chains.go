package ledger

import (
	"encoding/binary"

	"github.com/rala-project/rala/protocol/internal/signed"
)

// chainStore holds the key chains of the statements in certificates.
type chainStore struct {
	disk         *stagedDisk
	chains       map[signed.ChainID]*signed.KeyChain
	introducedBy map[signed.ChainID]signed.Hash // the value whose certificate was the first to need it, since the peer started
}

func newChainStore(disk *stagedDisk) chainStore {
	return chainStore{disk, map[signed.ChainID]*signed.KeyChain{}, map[signed.ChainID]signed.Hash{}}
}

func (c *chainStore) add(chain *signed.KeyChain, value signed.Hash) {
	id := signed.IDOfChain(chain)
	if c.chains[id] != nil {
		return
	}
	c.chains[id], c.introducedBy[id] = chain, value
	key := recordKey(recordChain, id.Replica[:], id.Leaf[:], binary.BigEndian.AppendUint32(nil, id.Period))
	c.disk.set(key, signed.EncodeKeyChain(chain))
}

func (c *chainStore) restore(_, value []byte) error {
	chain, err := signed.ParseKeyChain(value)
	if err == nil {
		c.chains[signed.IDOfChain(chain)] = chain
	}
	return err
}

// FindChain returns the stored chain that a statement needs, or nil.
func (l *Ledger) FindChain(s *signed.Statement) *signed.KeyChain {
	return l.chains.chains[signed.ChainOf(s)]
}

// IsChainNew reports whether a peer that holds the earlier certificates may still lack the chain of this certified statement.
func (l *Ledger) IsChainNew(s *signed.Statement) bool {
	return l.chains.introducedBy[signed.ChainOf(s)] == s.Root
}
