package trie

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"math/bits"

	"github.com/rala-project/rala/protocol/internal/layout"
)

const (
	// KeySize is the length of a [Key] in bytes.
	KeySize = 1 + 8 + len(Hash{})
	keyBits = uint16(8 * KeySize)
)

// Hash is a SHA-256 digest.
type Hash [32]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// Compare orders hashes as bytes.
func (h Hash) Compare(other Hash) int { return bytes.Compare(h[:], other[:]) }

// MarshalText gives the hash in hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads a hash in hexadecimal.
func (h *Hash) UnmarshalText(text []byte) error { return layout.DecodeHex(h[:], text) }

// Key is kind ‖ height ‖ ID. Heights grow with time, so new keys land near the
// right edge and old subtrees stay as they are.
type Key [KeySize]byte

// NewKey joins the three parts of a key.
func NewKey(kind byte, height uint64, id Hash) Key {
	key := Key{kind}
	binary.BigEndian.PutUint64(key[1:], height)
	copy(key[9:], id[:])
	return key
}

// Kind returns the key's first part.
func (k Key) Kind() byte { return k[0] }

// Height returns the key's second part.
func (k Key) Height() uint64 { return binary.BigEndian.Uint64(k[1:]) }

// ID returns the key's third part.
func (k Key) ID() Hash { return Hash(k[9:]) }

// Compare orders keys as bytes.
func (k Key) Compare(other Key) int { return bytes.Compare(k[:], other[:]) }

// MarshalText gives the key in hexadecimal.
func (k Key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText reads a key in hexadecimal.
func (k *Key) UnmarshalText(text []byte) error { return layout.DecodeHex(k[:], text) }

// isSet numbers the bits from the most significant one of the first byte.
func (k *Key) isSet(bit uint16) bool { return k[bit/8]&(0x80>>(bit%8)) != 0 }

// firstDifference returns keyBits for equal keys.
func firstDifference(a, b *Key) uint16 {
	for i := 0; i < KeySize-1; i += 8 {
		if x := binary.BigEndian.Uint64(a[i:]) ^ binary.BigEndian.Uint64(b[i:]); x != 0 {
			return uint16(8*i + bits.LeadingZeros64(x))
		}
	}
	return keyBits - 8 + uint16(bits.LeadingZeros8(a[KeySize-1]^b[KeySize-1]))
}
