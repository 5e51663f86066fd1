package keys

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
)

// ChainSize is the length of an encoded [Chain] in bytes.
const ChainSize = 4 + levels*(1+treeDepth)*len(PublicKey{}) + bottom*len(Signature{})

// Chain leads from a forward-secure public key to the leaf key of one period.
// A dishonest owner can make several for one period, and all of them verify.
type Chain struct {
	period uint32
	links  [levels]struct {
		leaf     PublicKey
		siblings [treeDepth]PublicKey
	}
	vouches [bottom]Signature // each level's leaf signs the root of the next
}

// vouchMessage is what a leaf signs to vouch for the root of the tree below it.
// It names no network, because a key is older than the genesis that lists it.
func vouchMessage(level int, lowerRoot PublicKey) []byte {
	return slices.Concat([]byte("rala/key-tree/1\x00"), []byte{byte(level)}, lowerRoot[:])
}

// Period returns the period that the chain is for.
func (c *Chain) Period() uint32 { return c.period }

// Leaf returns the Ed25519 key that signs in the chain's period.
func (c *Chain) Leaf() PublicKey { return c.links[bottom].leaf }

// Verify reports whether the chain starts at public.
func (c *Chain) Verify(public PublicKey) bool {
	if c.root(0) != public {
		return false
	}
	for level, vouch := range c.vouches {
		if !c.links[level].leaf.Verify(vouchMessage(level, c.root(level+1)), vouch) {
			return false
		}
	}
	return true
}

func (c *Chain) root(level int) PublicKey {
	link := &c.links[level]
	return rootFromPath(link.leaf, leafIndex(c.period, level), link.siblings[:])
}

// fields lists the encoding after the period, as slices of c: for each level its vouch, its leaf and the leaf's siblings.
// The bottom level has no vouch.
func (c *Chain) fields() [][]byte {
	var fields [][]byte
	for level := range c.links {
		if level < bottom {
			fields = append(fields, c.vouches[level][:])
		}
		link := &c.links[level]
		fields = append(fields, link.leaf[:])
		for i := range link.siblings {
			fields = append(fields, link.siblings[i][:])
		}
	}
	return fields
}

// Bytes encodes the chain.
func (c *Chain) Bytes() []byte {
	return appendFields(binary.BigEndian.AppendUint32(make([]byte, 0, ChainSize), c.period), c.fields())
}

// ParseChain decodes a chain without verifying it.
func ParseChain(data []byte) (c Chain, err error) {
	if len(data) != ChainSize {
		return c, fmt.Errorf("a key chain has %d bytes, not %d", ChainSize, len(data))
	}
	c.period = binary.BigEndian.Uint32(data)
	fillFields(data[4:], c.fields())
	return c, nil
}

// MarshalText gives the chain in hexadecimal.
func (c Chain) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, c.Bytes()), nil }

// UnmarshalText reads a chain in hexadecimal.
func (c *Chain) UnmarshalText(text []byte) (err error) {
	data := make([]byte, ChainSize)
	err = decodeHex(data, text)
	if err == nil {
		*c, err = ParseChain(data)
	}
	return err
}

func appendFields(data []byte, fields [][]byte) []byte {
	for _, field := range fields {
		data = append(data, field...)
	}
	return data
}

// fillFields is the inverse of appendFields.
func fillFields(data []byte, fields [][]byte) {
	for _, field := range fields {
		data = data[copy(field, data):]
	}
}
