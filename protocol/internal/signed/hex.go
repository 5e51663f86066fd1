package signed

import (
	"encoding/hex"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// HexBytes is a byte string that JSON holds in hexadecimal.
type HexBytes []byte

// MarshalText gives the bytes in hexadecimal.
func (b HexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

// UnmarshalText reads hexadecimal.
func (b *HexBytes) UnmarshalText(text []byte) (err error) {
	*b, err = hex.AppendDecode(nil, text)
	return err
}

// MarshalText gives the salt in hexadecimal.
func (s Salt) MarshalText() ([]byte, error) { return HexBytes(s[:]).MarshalText() }

// UnmarshalText reads a salt in hexadecimal.
func (s *Salt) UnmarshalText(text []byte) error { return layout.DecodeHex(s[:], text) }
