package ledger

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/rala-project/rala/protocol/internal/signed"
)

// chainStore holds the key chains of the statements in certificates.
//
// An honest replica has one chain for each period, and that one stays in memory. A liar can
// make a new one for every statement, which is no offence, so any others stay on the disk.
type chainStore struct {
	disk  *stagedDisk
	first map[signingPeriod]firstChain
}

type signingPeriod struct {
	replica signed.ReplicaID
	period  uint32
}

type firstChain struct {
	chain        *signed.KeyChain
	introducedBy signed.Hash // the value whose certificate was the first to need it; zero if that was before the peer started
}

func newChainStore(disk *stagedDisk) chainStore {
	return chainStore{disk, map[signingPeriod]firstChain{}}
}

func chainKey(kind byte, id signed.ChainID) []byte {
	return recordKey(kind, id.Replica[:], id.Leaf[:], binary.BigEndian.AppendUint32(nil, id.Period))
}

func (c *chainStore) add(chain *signed.KeyChain, value signed.Hash) {
	id := signed.IDOfChain(chain)
	first := c.first[signingPeriod{id.Replica, id.Period}]
	switch {
	case first.chain == nil:
		c.first[signingPeriod{id.Replica, id.Period}] = firstChain{chain, value}
		c.disk.set(chainKey(recordChain, id), signed.EncodeKeyChain(chain))
	case first.chain.Chain.Leaf() != id.Leaf:
		c.disk.set(chainKey(recordOtherChain, id), signed.EncodeKeyChain(chain))
	}
}

func (c *chainStore) find(id signed.ChainID) *signed.KeyChain {
	first := c.first[signingPeriod{id.Replica, id.Period}].chain
	if first == nil || first.Chain.Leaf() == id.Leaf {
		return first
	}
	// Release 1 stored every chain as a first one.
	for _, key := range [][]byte{chainKey(recordOtherChain, id), chainKey(recordChain, id)} {
		if stored := c.disk.getCharged(key); stored != nil {
			chain, err := parseChain(key, stored)
			if err != nil {
				c.disk.fail(damaged("a stored key chain: %w", err))
			}
			return chain
		}
	}
	return nil
}

func parseChain(key, stored []byte) (*signed.KeyChain, error) {
	chain, err := signed.ParseKeyChain(stored)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(key, chainKey(key[0], signed.IDOfChain(chain))) {
		return nil, errors.New("it is filed under another's name")
	}
	return chain, nil
}

func (c *chainStore) restore(key, stored []byte) error {
	chain, err := parseChain(key, stored)
	if err != nil {
		return err
	}
	if period := (signingPeriod{chain.Card.ID(), chain.Chain.Period()}); c.first[period].chain == nil {
		c.first[period] = firstChain{chain: chain}
	}
	return nil
}

// FindChain returns the stored chain that a statement needs, or nil.
func (l *Ledger) FindChain(s *signed.Statement) *signed.KeyChain {
	return l.chains.find(signed.ChainOf(s))
}

// RequireChain returns the chain of a statement in a learnt certificate. If that is missing, the ledger fails, and the chain is empty.
func (l *Ledger) RequireChain(s *signed.Statement) *signed.KeyChain {
	chain := l.FindChain(s)
	if chain == nil {
		l.disk.fail(damaged("the key chain of replica %s for period %d is missing", signed.Short(s.Replica), s.Period))
		return new(signed.KeyChain)
	}
	return chain
}

// IsChainNew reports whether a peer that holds the earlier certificates may still lack the chain of this certified statement.
func (l *Ledger) IsChainNew(s *signed.Statement) bool {
	first := l.chains.first[signingPeriod{s.Replica, s.Period}]
	return first.chain == nil || first.chain.Chain.Leaf() != s.Leaf || first.introducedBy == s.Root
}
