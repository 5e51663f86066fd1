package zip215

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"testing"
)

// Keys and nonces of small order, some not canonical, are where batches and single checks differ under other rules.
func TestABatchAgreesWithSingleChecks(t *testing.T) {
	var points [][32]byte
	for _, text := range []string{
		"0100000000000000000000000000000000000000000000000000000000000000", // the identity
		"eeffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // the same, with y as p+1
		"ecffffffffffffffffffffffffffffffffffffffffffffffffffffffffffff7f", // of order 2
		"0000000000000000000000000000000000000000000000000000000000000000", // of order 4
		"0200000000000000000000000000000000000000000000000000000000000000", // no point
	} {
		point, _ := hex.DecodeString(text)
		points = append(points, [32]byte(point))
	}
	private, message := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, 32)), []byte("message")
	ordinaryKey, ordinary := [32]byte(private[32:]), [64]byte(ed25519.Sign(private, message))
	verdicts := map[bool]int{}
	for _, key := range append(points, ordinaryKey) {
		for _, nonce := range points {
			var signature [64]byte
			copy(signature[:], nonce[:])
			single := Verify(key, message, signature)
			verdicts[single]++
			if VerifyAll([]Signed{{ordinaryKey, message, ordinary}, {key, message, signature}}) != single {
				t.Errorf("key %x with nonce %x is %t alone, and not in a batch", key, nonce, single)
			}
		}
	}
	if verdicts[true] != 16 || verdicts[false] != 14 {
		t.Errorf("the verdicts are %v", verdicts)
	}
}
