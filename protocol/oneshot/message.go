package oneshot

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// maxValueBytes bounds an input's value.
const maxValueBytes = 1 << 10

const (
	maxMessageBytes = 512 << 10
	maxMessageParts = 2048 // JSON values, counted before decoding allocates them
)

// Message is a note with the values of its inputs, or with no note the confirmation that a decision has arrived.
type Message struct {
	Instance protocol.Instance   `json:"instance"`
	Note     *protocol.Note      `json:"note,omitempty"`
	Values   []protocol.HexBytes `json:"values,omitempty"` // for a proposal or a NACK
}

// Encode returns the message as it travels.
func (m Message) Encode() []byte {
	data, _ := json.Marshal(m) // these types cannot fail to encode
	return data
}

// Checked is a message that passed [Check]. A [Machine] takes no other kind.
type Checked struct {
	message Message
	proof   *protocol.Proof // against the note's signer
}

// Check verifies all that needs only the genesis. It is safe for concurrent use.
func Check(v *protocol.Verifier, data []byte) (c Checked, err error) {
	if len(data) > maxMessageBytes || bytes.Count(data, []byte{','}) > maxMessageParts {
		return c, errors.New("a one-shot message is too large")
	}
	m := &c.message
	if err := json.Unmarshal(data, m); err != nil {
		return c, fmt.Errorf("malformed one-shot message: %w", err)
	}
	if m.Note == nil {
		return c, m.Instance.Check()
	}
	// Under ZIP-215 a signature of zeros holds for a key of zeros.
	if m.Note.Seal.Card == (protocol.Card{}) {
		return c, errors.New("a note has no seal")
	}
	c.proof, err = v.CheckNote(m.Instance, *m.Note)
	if err != nil || c.proof != nil {
		return c, err
	}
	switch m.Note.Kind {
	case protocol.Proposed, protocol.Nack:
		// The values are not signed, and whoever relays a note can change them. So a mismatch convicts nobody.
		if !slices.EqualFunc(m.Note.Inputs, m.Values, func(i protocol.Input, value protocol.HexBytes) bool {
			return len(value) <= maxValueBytes && i.Digest == sha256.Sum256(value)
		}) {
			err = errors.New("a note's values do not match its inputs")
		}
	case protocol.Decided:
		m.Note.Acks = v.GoodAcks(m.Instance, *m.Note)
	case protocol.Ack:
	}
	return c, err
}
