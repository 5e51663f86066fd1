package protocol

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

const (
	maxMessageFields = 8192
	maxCheckpoints   = 66
	maxAccused       = 2 * maxAdministeredMarks
	maxDiffKeys      = MaxMessageBytes / trie.KeySize
)

// decoder keeps the first failure, so that a message is checked once at its end.
type decoder struct{ err error }

func (d *decoder) note(part string, err error) {
	if d.err == nil && err != nil {
		d.err = fmt.Errorf("%s: %w", part, err)
	}
}

func decodeMessage(data []byte) (*Message, error) {
	if err := checkFraming(data); err != nil {
		return nil, err
	}
	return decodeArchive(data)
}

// decodeArchive takes any number of parts, since one certificate may bring that many headers.
func decodeArchive(data []byte) (*Message, error) {
	var w wire.Message
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, &w); err != nil {
		return nil, err
	}
	var d decoder
	m := &Message{Want: d.keys("want", w.Want, maxWanted)}
	for _, data := range w.Chains {
		chain, err := parseKeyChain(data)
		if err != nil {
			return nil, err
		}
		m.Chains = append(m.Chains, chain)
	}
	for _, entry := range w.Entries {
		m.Entries = append(m.Entries, Entry{entry.Header, entry.Body})
	}
	for _, decision := range w.Decisions {
		m.Decisions = append(m.Decisions, d.decision(decision))
	}
	if len(w.Proofs) > maxParcelProofs {
		return nil, fmt.Errorf("it has more than %d proofs", maxParcelProofs)
	}
	for _, data := range w.Proofs {
		proof, err := ParseProof(data)
		if err != nil {
			return nil, err
		}
		m.Proofs = append(m.Proofs, proof)
	}
	switch {
	case w.Proposal != nil:
		m.Proposal = d.proposal(w.Proposal)
	case w.Reply != nil:
		m.Reply = &Reply{Statement: d.optionalStatement(w.Reply.Statement), Value: d.diff(w.Reply.Value)}
	case w.Survey != nil:
		m.Survey = d.survey(w.Survey)
	case w.Page != nil:
		m.Page = &Page{Recalled: d.optionalStatement(w.Page.Recalled)}
		if next := d.keys("next", w.Page.Next, 1); len(next) == 1 {
			m.Page.next = &next[0]
		}
	}
	return m, d.err
}

// checkFraming runs first because two bytes of input can make protobuf allocate a hundred.
func checkFraming(data []byte) error {
	if len(data) > MaxMessageBytes {
		return fmt.Errorf("it has more than %d bytes", MaxMessageBytes)
	}
	for fields := 0; len(data) > 0; fields++ {
		_, _, n := protowire.ConsumeField(data)
		if n < 0 {
			return protowire.ParseError(n)
		}
		if fields == maxMessageFields {
			return fmt.Errorf("it has more than %d parts", maxMessageFields)
		}
		data = data[n:]
	}
	return nil
}

func (d *decoder) fixed(part string, into, data []byte) {
	r := layout.NewReader(data)
	r.Fill(into)
	d.note(part, r.Finish())
}

// split cuts data into at most limit pieces of one size.
func split[T any](d *decoder, part string, data []byte, size, limit int, convert func([]byte) T) []T {
	if len(data)%size != 0 || len(data)/size > limit {
		d.note(part, fmt.Errorf("%d bytes are not up to %d pieces of %d", len(data), limit, size))
		return nil
	}
	pieces := make([]T, len(data)/size)
	for i := range pieces {
		pieces[i] = convert(data[i*size:])
	}
	return pieces
}

func (d *decoder) keys(part string, data []byte, limit int) []trie.Key {
	return split(d, part, data, trie.KeySize, limit, func(b []byte) trie.Key { return trie.Key(b) })
}

func (d *decoder) hashes(part string, data []byte, limit int) []Hash {
	hashes := split(d, part, data, len(Hash{}), limit, func(b []byte) Hash { return Hash(b) })
	if !ascending(hashes, Hash.Compare) {
		d.note(part, errUnsorted)
	}
	return hashes
}

func (d *decoder) diff(w *wire.Diff) Diff {
	return Diff{d.hashes("anchors", w.GetAnchors(), maxRoots), d.keys("keys", w.GetKeys(), maxDiffKeys)}
}

func (d *decoder) decision(w *wire.Decision) Decision {
	certificate, err := parseCertificate(w.Certificate)
	d.note("decision", err)
	return Decision{certificate, d.diff(w.Value)}
}

func (d *decoder) proposal(w *wire.Proposal) *Proposal {
	p := &Proposal{Base: d.hashes("base", w.Base, maxRoots), Value: d.diff(w.Value)}
	d.fixed("nonce", p.Nonce[:], w.Nonce)
	d.fixed("known leaf", p.knownLeaf[:], w.KnownLeaf)
	if len(p.Base) > 0 && p.Base[0] == (Hash{}) {
		d.note("base", errors.New("the genesis has no root"))
	}
	return p
}

func (d *decoder) optionalStatement(data []byte) *Statement {
	if len(data) == 0 {
		return nil
	}
	r := layout.NewReader(data)
	s := readStatement(r)
	d.note("statement", r.Finish())
	return &s
}

func (d *decoder) survey(w *wire.Survey) *Survey {
	s := &Survey{accused: d.hashes("accused", w.Accused, maxAccused)}
	s.checkpoints = split(d, "checkpoints", w.Checkpoints, trie.KeySize+len(Hash{}), maxCheckpoints,
		func(b []byte) checkpoint { return checkpoint{trie.Key(b), Hash(b[trie.KeySize:])} })
	d.fixed("from", s.from[:], w.From)
	if recall := d.hashes("recall", w.Recall, 1); len(recall) == 1 {
		s.recall = &recall[0]
	}
	return s
}
