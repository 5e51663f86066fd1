package sim

import (
	"bytes"
	"errors"
	"sync"

	"github.com/rala-project/rala/keys"
)

// Real forward-secure keys take too long to make for every seed, so all worlds
// share them, one for each number and period. No one ever evolves a shared key.
var keyring sync.Map

func masterSeed(number int) []byte { return bytes.Repeat([]byte{byte(number + 1)}, 32) }

func sharedKey(number int, period uint32) *keys.Evolving {
	name := [2]uint32{uint32(number), period}
	stored, _ := keyring.Load(name)
	key, ok := stored.(*keys.Evolving)
	if !ok {
		key = must(keys.NewEvolving(bytes.NewReader(masterSeed(number))))
		must(0, key.Evolve(period))
		keyring.Store(name, key)
	}
	return key
}

// replicaKey is a key file. It outlasts crashes, and signs for its own period only.
type replicaKey struct {
	number          int
	period          uint32
	used, destroyed bool
	owner           *process
	onDestroy       func() // may be nil
}

func (k *replicaKey) current() *keys.Evolving {
	if k.destroyed {
		panic("a destroyed key is used")
	}
	return sharedKey(k.number, k.period)
}

func (k *replicaKey) Public() keys.PublicKey { return sharedKey(k.number, 0).Public() }
func (k *replicaKey) Period() uint32         { return k.period }
func (k *replicaKey) Used() bool             { return k.used }
func (k *replicaKey) Destroyed() bool        { return k.destroyed }
func (k *replicaKey) Leaf() keys.PublicKey   { return k.current().Leaf() }
func (k *replicaKey) Chain() keys.Chain      { return k.current().Chain() }

func (k *replicaKey) Sign(message []byte) keys.Signature {
	k.owner.takeStep("before signing")
	if k.owner.hasPower() {
		k.owner.world.noteSignature(k.owner, message)
	}
	return k.current().Sign(message)
}

func (k *replicaKey) Evolve(period uint32) error {
	if period < k.period || k.destroyed {
		return errors.New("the key cannot go back")
	}
	return k.replace(func() { k.period, k.used = period, true })
}

func (k *replicaKey) Destroy() error {
	return k.replace(func() {
		k.owner.world.checkDestruction(k.owner)
		if k.onDestroy != nil {
			k.onDestroy()
		}
		k.destroyed = true
	})
}

// replace rewrites the key file, which the power cut leaves either old or new.
func (k *replicaKey) replace(change func()) error {
	k.owner.takeStep("before evolving")
	if !k.owner.hasPower() {
		return errPowerLost
	}
	change()
	k.owner.takeStep("after evolving")
	if !k.owner.hasPower() {
		return errPowerLost
	}
	return nil
}

// copyFor is the key file in someone else's hands, or in a backup.
func (k *replicaKey) copyFor(owner *process) *replicaKey {
	return &replicaKey{number: k.number, period: k.period, used: k.used, destroyed: k.destroyed, owner: owner}
}
