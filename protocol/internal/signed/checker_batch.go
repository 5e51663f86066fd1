package signed

import (
	"github.com/rala-project/rala/internal/zip215"
	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/trie"
)

// A smaller batch of signatures saves nothing, and a larger one little more.
const (
	MinBatchSignatures = 3
	maxBatchSignatures = 64
)

// Precheck checks many signatures together, in about half the time. What passes, its [Checker] then finds in its cache.
// So it changes no verdict. It gives up at the first fault, and leaves it to the checker to say where that is.
type Precheck struct {
	checker *Checker
	names   []Hash // of the signatures that wait
	waiting []zip215.Signed
	failed  bool
}

// NewPrecheck returns one for the signatures of a message.
func NewPrecheck(v *Checker) *Precheck { return &Precheck{checker: v} }

// AddStatement prepares [Checker.VerifyStatement].
func (p *Precheck) AddStatement(s *Statement) {
	if name := p.checker.nameOf(s); !p.failed && !p.checker.passed.has(name) {
		p.add(name, zip215.Signed{Key: s.Leaf, Message: s.signedBytes(p.checker.genesis.network), Signature: s.Signature})
	}
}

// AddEntry prepares [Checker.Validate].
func (p *Precheck) AddEntry(key trie.Key, header []byte) {
	name := nameOfEntry(key)
	if p.failed || key.Kind() != KindData || p.checker.passed.has(name) {
		return
	}
	var signed zip215.Signed
	_, err := validate(p.checker.genesis, header, func(author keys.PublicKey, message []byte, signature keys.Signature) bool {
		signed = zip215.Signed{Key: author, Message: message, Signature: signature}
		return true
	})
	if err != nil {
		p.failed = true
		return
	}
	p.add(name, signed)
}

func (p *Precheck) add(name Hash, signed zip215.Signed) {
	p.names, p.waiting = append(p.names, name), append(p.waiting, signed)
	if len(p.waiting) == maxBatchSignatures {
		p.Finish()
	}
}

// Finish checks the signatures that wait.
func (p *Precheck) Finish() {
	if len(p.waiting) < MinBatchSignatures || p.failed {
		return
	}
	if !zip215.VerifyAll(p.waiting) {
		p.failed = true
		return
	}
	for _, name := range p.names {
		p.checker.passed.add(name)
	}
	p.names, p.waiting = p.names[:0], p.waiting[:0]
}

func nameOfEntry(key trie.Key) Hash { return HashOf([]byte(tagEntry), key[:]) }
