package node

import (
	"math/rand/v2"
	"testing"

	"github.com/libp2p/go-libp2p/core/crypto"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/protocol"
)

func TestPeerIDsAreThoseOfLibp2p(t *testing.T) {
	for _, kind := range []int{crypto.Ed25519, crypto.Secp256k1, crypto.ECDSA} {
		_, public, err := crypto.GenerateKeyPairWithReader(kind, 0, rand.NewChaCha8([32]byte{}))
		if err != nil {
			t.Fatal(err)
		}
		id, _ := peer.IDFromPublicKey(public)
		raw, _ := public.Raw()
		key, ok := peerKey(id)
		if ok != (kind == crypto.Ed25519) || ok && (key != protocol.PeerKey(raw) || PeerID(key) != id) {
			t.Errorf("the ID %s of a key of type %d gives %s, %t", id, kind, key, ok)
		}
	}
}
