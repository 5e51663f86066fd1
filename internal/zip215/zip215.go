// Package zip215 is the project's only rule for accepting an Ed25519 signature. Libraries differ on edge cases, and peers
// that disagreed on one signature could convict each other of forgery. Under ZIP-215 a batch gives the same verdict as its signatures singly.
package zip215

import (
	"sync"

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

// Signed is a message with its signature and its signer's key.
type Signed struct {
	Key       [32]byte
	Message   []byte
	Signature [64]byte
}

var batches = sync.Pool{New: func() any { return ed25519.NewBatchVerifier() }}

// VerifyAll reports whether there are signatures, and [Verify] would accept each. For many it takes about half the time.
func VerifyAll(all []Signed) bool {
	batch, _ := batches.Get().(*ed25519.BatchVerifier)
	defer func() { batches.Put(batch.Reset()) }()
	for i := range all {
		verifier.AddWithOptions(batch, all[i].Key[:], all[i].Message, all[i].Signature[:], rule)
	}
	return batch.VerifyBatchOnly(nil)
}
