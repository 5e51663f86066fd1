package wire

import (
	"encoding/binary"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/pb"
	"github.com/rala-project/rala/protocol/internal/signed"
)

// Encode returns the message as it travels.
func (m *Message) Encode() []byte {
	parts := m.Parts()
	if len(parts) == 1 {
		return parts[0]
	}
	return slices.Concat(parts...)
}

// Parts is [Message.Encode] in pieces, which share the entries' bodies where those are large.
// It writes the entries' protobuf fields by hand, because the library would copy each body.
func (m *Message) Parts() (parts [][]byte) {
	const entriesField, headerField, bodyField, leastSharedBytes = 2, 1, 2, 1 << 10
	const mostFramingBytes = 3 * (1 + binary.MaxVarintLen32)
	copied := 0
	for _, entry := range m.Entries {
		copied += mostFramingBytes + len(entry.Header)
		if len(entry.Body) < leastSharedBytes {
			copied += len(entry.Body)
		}
	}
	part := slices.Grow(marshal(m.withoutEntries()), copied)
	for _, entry := range m.Entries {
		size := 2*protowire.SizeTag(bodyField) + protowire.SizeBytes(len(entry.Header)) + protowire.SizeBytes(len(entry.Body))
		part = protowire.AppendVarint(protowire.AppendTag(part, entriesField, protowire.BytesType), uint64(size))
		part = protowire.AppendBytes(protowire.AppendTag(part, headerField, protowire.BytesType), entry.Header)
		part = protowire.AppendVarint(protowire.AppendTag(part, bodyField, protowire.BytesType), uint64(len(entry.Body)))
		if len(entry.Body) < leastSharedBytes {
			part = append(part, entry.Body...)
		} else {
			parts, part = append(parts, slices.Clip(part), entry.Body), part[len(part):]
		}
	}
	return append(parts, part)
}

func (m *Message) withoutEntries() *pb.Message {
	w := &pb.Message{Want: signed.AppendKeys(nil, m.Want)}
	for _, chain := range m.Chains {
		w.Chains = append(w.Chains, signed.EncodeKeyChain(chain))
	}
	for _, decision := range m.Decisions {
		w.Decisions = append(w.Decisions, encodeDecision(decision))
	}
	for _, proof := range m.Proofs {
		w.Proofs = append(w.Proofs, proof.JSON())
	}
	if p := m.Proposal; p != nil {
		w.Proposal = &pb.Proposal{Nonce: p.Nonce[:], Base: signed.AppendHashes(nil, p.Base), Value: encodeDiff(p.Value), KnownLeaf: p.knownLeaf[:]}
		w.Proposal.CertificateOnly = p.certificateOnly
	}
	if m.Reply != nil {
		w.Reply = encodeReply(m.Reply, RemarksOf(m))
	}
	switch s := m.Survey; {
	case s == nil:
	case s.piece != nil:
		w.PieceRequest = encodePiece(*s.piece, nil)
	default:
		w.Survey = encodeSurvey(s.summary)
	}
	switch p := m.Page; {
	case !IsPage(m):
	case p.piece != nil:
		w.Piece = encodePiece(p.piece.PieceID, encodeDiff(p.piece.Diff))
	default:
		w.Page = &pb.Page{Recalled: encodeOptional(p.Recalled), Unlisted: p.unlisted}
		if p.next != nil {
			w.Page.Next = p.next[:]
		}
	}
	return w
}

func marshal(m proto.Message) []byte {
	data, err := proto.Marshal(m)
	if err != nil {
		panic(err) // only a string field can fail to encode, and there is none
	}
	return data
}

func encodeDiff(d signed.Diff) *pb.Diff {
	return &pb.Diff{Anchors: signed.AppendHashes(nil, d.Anchors), Keys: signed.AppendKeys(nil, d.Keys)}
}

func encodeDecision(d signed.Decision) *pb.Decision {
	return &pb.Decision{Certificate: signed.EncodeCertificate(d.Certificate), Value: encodeDiff(d.Value)}
}

func encodeSurvey(s Summary) *pb.Survey {
	w := &pb.Survey{From: s.From[:], Accused: signed.AppendHashes(nil, s.Accused), TakesPieces: s.TakesPieces}
	for _, prefix := range s.Prefixes {
		w.Prefixes = append(append(w.Prefixes, prefix.Below[:]...), prefix.Digest[:]...)
	}
	for _, r := range s.Ranges {
		w.Ranges = append(binary.BigEndian.AppendUint64(append(w.Ranges, r.Below[:]...), r.Count), r.Digest[:]...)
	}
	if s.Recall != nil {
		w.Recall = s.Recall[:]
	}
	return w
}

func encodeOptional(s *signed.Statement) []byte {
	if s == nil {
		return nil
	}
	return signed.EncodeStatement(s)
}
