// Package zip215 is the project's only rule for accepting an Ed25519 signature. Libraries differ on edge cases, and peers
// that disagreed on one signature could convict each other of forgery. Under ZIP-215 a batch gives the same verdict as its signatures singly.
package zip215

import (
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519/extra/cache"
)

var rule = &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}

// verifier caches the decompressed form of recent public keys, which saves time on each signature.
var verifier = cache.NewVerifier(cache.NewLRUCache(256))

// Verify reports whether signature signs message under key.
func Verify(key [32]byte, message []byte, signature [64]byte) bool {
	return verifier.VerifyWithOptions(key[:], message, signature[:], rule)
}

// Batch checks many signatures at once, in about half the time.
type Batch struct{ signatures *ed25519.BatchVerifier }

// NewBatch returns an empty batch with room for so many signatures.
func NewBatch(size int) Batch { return Batch{ed25519.NewBatchVerifierWithCapacity(size)} }

// Add puts a signature in the batch.
func (b Batch) Add(key [32]byte, message []byte, signature [64]byte) {
	verifier.AddWithOptions(b.signatures, key[:], message, signature[:], rule)
}

// Holds reports whether the batch has signatures, and [Verify] would accept each of them.
func (b Batch) Holds() bool { return b.signatures.VerifyBatchOnly(nil) }
