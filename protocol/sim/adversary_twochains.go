package sim

import (
	"bytes"
	"slices"

	"golang.org/x/crypto/blake2b"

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
		seed = derive(1+byte(s.period>>bit&1), seed)
		if bit == 24 || bit == 16 {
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

// useTwoChains makes p two-faced, and has it show each side of the partition a key chain of its own.
func (w *world) useTwoChains(p *process) {
	p.markLiar()
	first, second := twoFaced(p, p.key), twoFaced(p, secondLeaf{p.key, w.newIdentity()})
	p.rewrite = func(e protocol.Envelope) []protocol.Packet {
		if slices.ContainsFunc(w.processes, func(to *process) bool { return to.address() == e.To && to.side == 1 }) {
			return second(e)
		}
		return first(e)
	}
}

func addTwoChains(w *world, p *process) {
	w.useTwoChains(p)
	w.after(warmUp, w.splitAndWrite)
}
