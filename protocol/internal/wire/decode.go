package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

const (
	maxMessageFields = 8192
	maxPrefixes      = 66
	maxRanges        = 128
	rangeBytes       = prefixBytes + 8
	maxAccused       = 2 * signed.MaxAdministeredMarks
	prefixBytes      = trie.KeySize + len(signed.Hash{})
)

// decoder keeps the first failure, so that a message is checked once at its end.
type decoder struct{ err error }

func (d *decoder) check(part string, err error) {
	if d.err == nil && err != nil {
		d.err = fmt.Errorf("%s: %w", part, err)
	}
}

// Decode reads a message, and verifies nothing in it.
func Decode(data []byte) (*Message, error) {
	if err := checkFraming(data); err != nil {
		return nil, err
	}
	return DecodeArchive(data)
}

// DecodeArchive is [Decode] for a page of a peer's archive. That may have any number
// of parts, since each certificate comes with the headers of all its new entries.
func DecodeArchive(data []byte) (*Message, error) {
	var w pb.Message
	if err := (proto.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(data, &w); err != nil {
		return nil, err
	}
	var d decoder
	m := &Message{Want: d.keys("want", w.Want, MaxWanted)}
	for _, data := range w.Chains {
		chain, err := signed.ParseKeyChain(data)
		if err != nil {
			return nil, err
		}
		m.Chains = append(m.Chains, chain)
	}
	for _, entry := range w.Entries {
		m.Entries = append(m.Entries, signed.Entry{Header: entry.Header, Body: entry.Body})
	}
	for _, decision := range w.Decisions {
		m.Decisions = append(m.Decisions, d.decision(decision))
	}
	if len(w.Proofs) > MaxProofs {
		return nil, fmt.Errorf("it has more than %d proofs", MaxProofs)
	}
	for _, data := range w.Proofs {
		proof, err := signed.ParseProof(data)
		if err != nil {
			return nil, err
		}
		m.Proofs = append(m.Proofs, proof)
	}
	d.request(m, &w)
	return m, d.err
}

// request reads the one part of a message that asks or answers.
func (d *decoder) request(m *Message, w *pb.Message) {
	switch {
	case w.Proposal != nil:
		m.Proposal = d.proposal(w.Proposal)
	case w.Reply != nil:
		d.reply(m, w.Reply)
	case w.Survey != nil:
		m.Survey = d.survey(w.Survey)
	case w.Page != nil:
		m.Page = &Page{Recalled: d.optionalStatement(w.Page.Recalled), unlisted: w.Page.Unlisted}
		if next := d.keys("next", w.Page.Next, 1); len(next) == 1 {
			m.Page.next = &next[0]
		}
	case w.PieceRequest != nil:
		m.Survey = NewPieceRequest(d.piece(w.PieceRequest).PieceID)
	case w.Piece != nil:
		m.Page = NewPiece(d.piece(w.Piece))
	}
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
	d.check(part, r.Finish())
}

func (d *decoder) keys(part string, data []byte, limit int) []trie.Key {
	keys, err := signed.SplitKeys(data, limit)
	d.check(part, err)
	return keys
}

func (d *decoder) hashes(part string, data []byte, limit int) []signed.Hash {
	hashes, err := signed.SplitHashes(data, limit)
	d.check(part, err)
	if !signed.IsAscending(hashes, signed.Hash.Compare) {
		d.check(part, signed.ErrUnsorted)
	}
	return hashes
}

// diff takes any number of keys. A message's size bounds them, and an archive has each value whole.
func (d *decoder) diff(w *pb.Diff) signed.Diff {
	return signed.Diff{Anchors: d.hashes("anchors", w.GetAnchors(), signed.MaxRoots), Keys: d.keys("keys", w.GetKeys(), len(w.GetKeys()))}
}

func (d *decoder) decision(w *pb.Decision) signed.Decision {
	certificate, err := signed.ParseCertificate(w.Certificate)
	d.check("decision", err)
	return signed.Decision{Certificate: certificate, Value: d.diff(w.Value)}
}

func (d *decoder) proposal(w *pb.Proposal) *Proposal {
	p := &Proposal{Base: d.hashes("base", w.Base, signed.MaxRoots), Value: d.diff(w.Value), certificateOnly: w.CertificateOnly}
	d.fixed("nonce", p.Nonce[:], w.Nonce)
	d.fixed("known leaf", p.knownLeaf[:], w.KnownLeaf)
	if len(p.Base) > 0 && p.Base[0] == (signed.Hash{}) {
		d.check("base", errors.New("the genesis has no root"))
	}
	return p
}

func (d *decoder) optionalStatement(data []byte) *signed.Statement {
	if len(data) == 0 {
		return nil
	}
	s, err := signed.ParseStatement(data)
	d.check("statement", err)
	return s
}

func (d *decoder) survey(w *pb.Survey) *Survey {
	prefixes, err := signed.Split(w.Prefixes, prefixBytes, maxPrefixes, func(piece []byte) Prefix {
		return Prefix{trie.Key(piece), signed.Hash(piece[trie.KeySize:])}
	})
	d.check("prefixes", err)
	ranges, err := signed.Split(w.Ranges, rangeBytes, maxRanges, func(piece []byte) Range {
		return Range{trie.Key(piece), binary.BigEndian.Uint64(piece[trie.KeySize:]), signed.Hash(piece[trie.KeySize+8:])}
	})
	d.check("ranges", err)
	if !signed.IsAscending(ranges, func(a, b Range) int { return a.Below.Compare(b.Below) }) {
		d.check("ranges", signed.ErrUnsorted)
	}
	s := Summary{Prefixes: prefixes, Ranges: ranges, Accused: d.hashes("accused", w.Accused, maxAccused), TakesPieces: w.TakesPieces}
	d.fixed("from", s.From[:], w.From)
	if recall := d.hashes("recall", w.Recall, 1); len(recall) == 1 {
		s.Recall = &recall[0]
	}
	return NewSurvey(s)
}
