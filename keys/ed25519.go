package keys

import (
	"encoding/hex"
	"fmt"
	"io"

	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/rala-project/rala/internal/zip215"
)

// PublicKey is an Ed25519 key, or the root of a forward-secure key.
type PublicKey [32]byte

// Signature is an Ed25519 signature.
type Signature [64]byte

// Verify reports whether sig signs message under k, by the rules of ZIP-215.
func (k PublicKey) Verify(message []byte, sig Signature) bool {
	return zip215.Verify(k, message, sig)
}

func (k PublicKey) String() string { return hex.EncodeToString(k[:]) }

// MarshalText gives the key in hexadecimal.
func (k PublicKey) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText reads a key in hexadecimal.
func (k *PublicKey) UnmarshalText(text []byte) error { return decodeHex(k[:], text) }

// MarshalText gives the signature in hexadecimal.
func (s Signature) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, s[:]), nil }

// UnmarshalText reads a signature in hexadecimal.
func (s *Signature) UnmarshalText(text []byte) error { return decodeHex(s[:], text) }

func decodeHex(into, text []byte) error {
	if len(text) != 2*len(into) {
		return fmt.Errorf("want %d hexadecimal digits, found %d characters", 2*len(into), len(text))
	}
	_, err := hex.Decode(into, text)
	return err
}

// Identity is an Ed25519 key that never evolves: a peer's libp2p key, which
// also signs its entries, or an administrator's.
type Identity struct{ private ed25519.PrivateKey }

// NewIdentity draws an identity from random.
func NewIdentity(random io.Reader) (Identity, error) {
	var s seed
	if _, err := io.ReadFull(random, s[:]); err != nil {
		return Identity{}, fmt.Errorf("cannot draw a key: %w", err)
	}
	return Identity{ed25519.NewKeyFromSeed(s[:])}, nil
}

// Public returns the key that verifies the identity's signatures.
func (id Identity) Public() PublicKey { return PublicKey(id.private[ed25519.SeedSize:]) }

// Sign signs message.
func (id Identity) Sign(message []byte) Signature {
	return Signature(ed25519.Sign(id.private, message))
}

// Private returns the seed followed by the public key, as libp2p takes them.
func (id Identity) Private() []byte { return append([]byte(nil), id.private...) }
