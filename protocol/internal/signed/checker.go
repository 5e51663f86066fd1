package signed

import (
	"crypto/sha256"
	"sync"

	"github.com/rala-project/rala/protocol/trie"
)

// Checker checks signatures, and remembers those that passed lately: one signature
// arrives in a reply, again by gossip, and again in catch-up. The cache changes no
// verdict. It is safe for concurrent use.
type Checker struct {
	genesis *Genesis
	passed  cache
}

// NewChecker returns a checker for one network.
func NewChecker(g *Genesis) *Checker { return &Checker{genesis: g} }

// VerifyStatement checks that a statement is signed by the leaf key that it names.
// Whose leaf that is, a [KeyChain] shows.
func (v *Checker) VerifyStatement(s *Statement) bool {
	return v.passed.verify(v.nameOf(s), func() bool { return s.isSignedByLeaf(v.genesis.network) })
}

// TrustStatement saves the check of a statement that this peer signed itself.
func (v *Checker) TrustStatement(s *Statement) { v.passed.add(v.nameOf(s)) }

func (v *Checker) nameOf(s *Statement) Hash {
	return sha256.Sum256(s.appendTo(tagged(tagStatement, v.genesis.network)))
}

// VerifyChain checks that a chain leads from its card's replica key to its leaf.
func (v *Checker) VerifyChain(chain *KeyChain) bool {
	name := HashOf([]byte(tagReplica), EncodeKeyChain(chain))
	return v.passed.verify(name, func() bool { return chain.Chain.Verify(chain.Card.ReplicaKey) })
}

// Validate is the function [Validate], for a header whose key this is.
func (v *Checker) Validate(key trie.Key, header []byte) (Content, error) {
	if key.Kind() != KindData {
		return Validate(v.genesis, header)
	}
	name := nameOfEntry(key)
	if v.passed.has(name) {
		return Content{}, nil
	}
	content, err := Validate(v.genesis, header)
	if err == nil {
		v.passed.add(name)
	}
	return content, err
}

// cache is a bounded set of the hashes of what passed a check. When the young generation is full, the old one is dropped.
type cache struct {
	mu         sync.Mutex
	young, old map[Hash]struct{}
}

const cacheGeneration = 1 << 13

// verify runs check, unless it passed under this name before.
func (c *cache) verify(name Hash, check func() bool) bool {
	if c.has(name) {
		return true
	}
	if !check() {
		return false
	}
	c.add(name)
	return true
}

func (c *cache) has(name Hash) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, young := c.young[name]
	_, old := c.old[name]
	return young || old
}

func (c *cache) add(name Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.young == nil || len(c.young) >= cacheGeneration {
		c.old, c.young = c.young, map[Hash]struct{}{}
	}
	c.young[name] = struct{}{}
}
