package protocol

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"

	"github.com/rala-project/rala/protocol/trie"
)

// Verifier makes every check on a message that needs only the genesis. It is
// safe for concurrent use, so signatures are checked outside the [Peer].
type Verifier struct {
	genesis *Genesis
	passed  memory
}

// NewVerifier returns a verifier for one network.
func NewVerifier(g *Genesis) *Verifier { return &Verifier{genesis: g} }

// Checked is a message that passed a [Verifier]. A [Peer] takes no other kind.
type Checked struct {
	message *Message
	chains  map[chainID]*KeyChain
	entries []validEntry
	// Invalid entries do not void a message: they convict whoever signed for them.
	forged map[trie.Key][]byte
}

type validEntry struct {
	Entry
	key    trie.Key
	change *change
}

// maxForged is enough, since one forged entry convicts.
const maxForged = 8

// Check decodes a message and verifies its signatures, bodies and proofs.
func (v *Verifier) Check(data []byte) (Checked, error) {
	m, err := decodeMessage(data)
	if err != nil {
		return Checked{}, fmt.Errorf("malformed message: %w", err)
	}
	c := Checked{message: m}
	for _, check := range []func(*Checked) error{v.checkStatements, v.checkChains, v.checkEntries, v.checkProofs} {
		if err := check(&c); err != nil {
			return Checked{}, err
		}
	}
	return c, nil
}

// statements lists every statement outside the message's proofs.
func (m *Message) statements() []*Statement {
	var all []*Statement
	for _, decision := range m.Decisions {
		for i := range decision.Certificate {
			all = append(all, &decision.Certificate[i])
		}
	}
	if m.Reply != nil && m.Reply.Statement != nil {
		all = append(all, m.Reply.Statement)
	}
	if m.Page != nil && m.Page.Recalled != nil {
		all = append(all, m.Page.Recalled)
	}
	return all
}

func (v *Verifier) checkStatements(c *Checked) error {
	for _, s := range c.message.statements() {
		if !v.passed.once(v.nameOf(s), func() bool { return s.signedByLeaf(v.genesis.network) }) {
			return errors.New("a statement is badly signed, or is for another network")
		}
	}
	return nil
}

func (v *Verifier) nameOf(s *Statement) Hash {
	return sha256.Sum256(s.appendTo(tagged(tagStatement, v.genesis.network)))
}

// Sent takes a message of this verifier's own peer, so that the statements which that peer signed are not checked when they come back.
func (v *Verifier) Sent(e Envelope) {
	if e.Answers != nil && e.Message.Reply.Statement != nil {
		v.passed.once(v.nameOf(e.Message.Reply.Statement), func() bool { return true })
	}
}

func (v *Verifier) checkChains(c *Checked) error {
	if len(c.message.Chains) == 0 {
		return nil
	}
	c.chains = make(map[chainID]*KeyChain, len(c.message.Chains))
	for _, chain := range c.message.Chains {
		if !v.holdsChain(chain) {
			return errors.New("a key chain does not lead from its replica's key")
		}
		c.chains[chain.id()] = chain
	}
	return nil
}

func (v *Verifier) holdsChain(chain *KeyChain) bool {
	return v.passed.once(hashOf([]byte(tagReplica), chain.encode()), func() bool { return chain.Chain.Verify(chain.Card.ReplicaKey) })
}

func (v *Verifier) checkEntries(c *Checked) error {
	for _, entry := range c.message.Entries {
		key, ok := entry.Key()
		if !ok {
			return errors.New("an entry's header has an impossible length")
		}
		content, err := v.validate(key, entry.Header)
		if err != nil {
			if c.forged == nil {
				c.forged = map[trie.Key][]byte{}
			}
			if c.forged[key] = entry.Header; len(c.forged) > maxForged {
				return fmt.Errorf("too many invalid entries: %w", err)
			}
			continue
		}
		if err := content.checkBody(entry.Body); err != nil {
			return fmt.Errorf("bad entry body: %w", err)
		}
		c.entries = append(c.entries, validEntry{entry, key, content.change})
	}
	c.message.Entries = nil // so that a waiting message holds no bodies
	return nil
}

func (v *Verifier) validate(key trie.Key, header []byte) (c content, err error) {
	if key.Kind() != kindData {
		return v.genesis.validate(header)
	}
	if v.passed.once(hashOf([]byte(tagEntry), key[:]), func() bool {
		_, err = v.genesis.validate(header)
		return err == nil
	}) {
		c.operationsRoot = Hash(header[operationsRootOffset:])
	}
	return c, err
}

func (v *Verifier) checkProofs(c *Checked) error {
	for _, proof := range c.message.Proofs {
		if err := proof.Verify(v.genesis); err != nil {
			return fmt.Errorf("a proof does not hold: %w", err)
		}
	}
	return nil
}

// Verified is a proof that passed a [Verifier].
type Verified struct{ proof *Proof }

// CheckProof is [Proof.Verify] for [Peer.Publish].
func (v *Verifier) CheckProof(proof *Proof) (Verified, error) {
	if err := proof.Verify(v.genesis); err != nil {
		return Verified{}, fmt.Errorf("the proof does not hold: %w", err)
	}
	return Verified{proof}, nil
}

// memory recalls what passed a check lately: one signature arrives in a reply,
// again by gossip, and again in catch-up.
type memory struct {
	mu         sync.Mutex
	young, old map[Hash]struct{}
}

const memoryGeneration = 1 << 13

func (m *memory) once(id Hash, check func() bool) bool {
	m.mu.Lock()
	_, young := m.young[id]
	_, old := m.old[id]
	m.mu.Unlock()
	if young || old {
		return true
	}
	if !check() {
		return false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.young == nil || len(m.young) >= memoryGeneration {
		m.old, m.young = m.young, map[Hash]struct{}{}
	}
	m.young[id] = struct{}{}
	return true
}
