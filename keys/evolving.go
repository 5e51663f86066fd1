// Package keys holds Rala's signing keys.
//
// A replica signs with an [Evolving] key, which is forward secure: once it has
// moved to a period, nothing that it holds can sign for an earlier one. A
// signature comes in two parts. The [Chain] leads from the public key to the
// period's leaf key and is checked once; each message then costs one Ed25519
// signature. A [Store] keeps such a key in a file. An [Identity] is a plain
// Ed25519 key.
//
// The package owns the secrets and their files. A key never moves back to an earlier period. A secret that
// is no longer needed is overwritten, in memory and in the file, and a crash leaves the old file or the new one whole.
package keys

import (
	"errors"
	"fmt"
	"io"
)

// Four trees of depth 8 give 2^32 periods for the price of 1,024 leaves.
const (
	levels    = 4
	treeDepth = 8
	bottom    = levels - 1
)

var errDestroyed = errors.New("the key is destroyed")

// Evolving is a forward-secure key in memory: a product of sum trees, in which
// a leaf of each tree vouches for the root of the next one down.
type Evolving struct {
	public  PublicKey
	period  uint32
	trees   [levels]*sumTree // nil once destroyed
	vouches [bottom]Signature
}

// NewEvolving draws a key from random, at period 0.
func NewEvolving(random io.Reader) (*Evolving, error) {
	k := new(Evolving)
	var err error
	withStackWipe(func() {
		var s seed
		_, err = io.ReadFull(random, s[:])
		if err != nil {
			return
		}
		k.trees[0] = newSumTree(&s, treeDepth, 0)
		k.public = k.trees[0].root()
		k.rebuildTreesBelow(0)
	})
	if err != nil {
		return nil, fmt.Errorf("cannot draw a key: %w", err)
	}
	return k, nil
}

// leafIndex is the part of a period that picks the leaf at one level.
func leafIndex(period uint32, level int) uint32 {
	return period >> (treeDepth * (bottom - level)) & (1<<treeDepth - 1)
}

// rebuildTreesBelow derives each tree under level from the current leaf above it, which vouches for the new root and is then erased.
func (k *Evolving) rebuildTreesBelow(level int) {
	for ; level < bottom; level++ {
		upper := k.trees[level]
		if old := k.trees[level+1]; old != nil {
			old.erase()
		}
		s := upper.leaf.derive(lowerTree)
		lower := newSumTree(&s, treeDepth, leafIndex(k.period, level+1))
		k.trees[level+1] = lower
		k.vouches[level] = upper.leaf.sign(upper.leafKey(), vouchMessage(level, lower.root()))
		// With this seed a thief could vouch for a fresh lower tree, and so sign for past periods.
		upper.leaf.erase()
	}
}

// Public returns the key that verifies the chains of every period.
func (k *Evolving) Public() PublicKey { return k.public }

// Period returns the only period for which the key signs now.
func (k *Evolving) Period() uint32 { return k.period }

// Destroyed reports whether the key has lost all its secrets.
func (k *Evolving) Destroyed() bool { return k.trees[0] == nil }

// Evolve jumps to period and erases the secrets of all earlier ones.
func (k *Evolving) Evolve(period uint32) error {
	switch {
	case k.Destroyed():
		return errDestroyed
	case period < k.period:
		return fmt.Errorf("the key is at period %d and cannot go back to %d", k.period, period)
	case period == k.period:
		return nil
	}
	level := 0
	for leafIndex(period, level) == leafIndex(k.period, level) {
		level++
	}
	k.period = period
	withStackWipe(func() {
		k.trees[level].jump(leafIndex(period, level))
		k.rebuildTreesBelow(level)
	})
	return nil
}

// Destroy erases every secret.
func (k *Evolving) Destroy() {
	for level, tree := range k.trees {
		if tree != nil {
			tree.erase()
		}
		k.trees[level] = nil
	}
}

// Leaf returns the current period's Ed25519 key. The key must not be destroyed.
func (k *Evolving) Leaf() PublicKey { return k.trees[bottom].leafKey() }

// Sign signs message under [Evolving.Leaf]. The key must not be destroyed.
func (k *Evolving) Sign(message []byte) (sig Signature) {
	withStackWipe(func() { sig = k.trees[bottom].leaf.sign(k.Leaf(), message) })
	return sig
}

// Chain shows that the leaf belongs to the public key at the current period.
// The key must not be destroyed.
func (k *Evolving) Chain() Chain {
	chain := Chain{period: k.period, vouches: k.vouches}
	for level, tree := range k.trees {
		chain.links[level].leaf = tree.leafKey()
		copy(chain.links[level].siblings[:], tree.siblings())
	}
	return chain
}
