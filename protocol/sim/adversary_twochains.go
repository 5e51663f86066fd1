package sim

import (
	"bytes"
	"slices"

	"golang.org/x/crypto/blake2b"

	"github.com/rala-project/rala/internal/liar"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol"
)

// secondLeaf is a key whose owner kept the master seed, and with it has
// vouched for another bottom tree in the current period.
type secondLeaf struct {
	*replicaKey
	leaf keys.Identity
}

func (s secondLeaf) Leaf() keys.PublicKey { return s.leaf.Public() }

func (s secondLeaf) Sign(message []byte) keys.Signature {
	s.owner.world.noteSignature(s.owner, message)
	return s.leaf.Sign(message)
}

// Chain follows docs/keys.md, and keeps the true chain but for its last vouch and leaf.
func (s secondLeaf) Chain() keys.Chain {
	derive := func(label byte, seed []byte) []byte {
		sum := blake2b.Sum256(append([]byte{label}, seed...))
		return sum[:]
	}
	seed := masterSeed(s.number)
	for bit := 31; bit >= 8; bit-- {
		if seed = derive(1+byte(s.period>>bit&1), seed); bit == 24 || bit == 16 {
			seed = derive(3, seed)
		}
	}
	genuine := s.replicaKey.Chain()
	data, leaf := genuine.Bytes(), s.Leaf()
	const link, vouch = 9 * 32, 64
	bottom := data[len(data)-link:]
	root := [32]byte(leaf)
	copy(bottom, leaf[:])
	for height := range 8 {
		pair := [][]byte{root[:], bottom[32*(height+1):][:32]}
		if s.period>>height&1 == 1 {
			slices.Reverse(pair)
		}
		root = blake2b.Sum256(slices.Concat(pair...))
	}
	signature := must(keys.NewIdentity(bytes.NewReader(seed))).Sign(append([]byte("rala/key-tree/1\x00\x02"), root[:]...))
	copy(data[len(data)-2*link-vouch:], signature[:])
	return must(keys.ParseChain(data))
}

// twoChains is two-faced, and shows each side of the partition a chain of its own.
func (w *world) twoChains(p *process) {
	w.blame(p)
	second := secondLeaf{p.key, w.newIdentity()}
	p.corrupt = func() rewriter {
		faces := [2]*liar.Liar{newLiar(p, p.key, liar.TwoFaced), newLiar(p, second, liar.TwoFaced)}
		return func(e protocol.Envelope) []protocol.Packet {
			onOtherSide := w.those(func(q *process) bool { return q.address() == e.To && q.side == 1 })
			return faces[min(len(onOtherSide), 1)].Rewrite(e)
		}
	}
}

func enlistTwoChains(w *world, p *process) {
	w.twoChains(p)
	w.after(warmUp, w.partition)
}
