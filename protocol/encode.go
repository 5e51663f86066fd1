package protocol

import (
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Encode returns the message as it travels.
func (m *Message) Encode() []byte { return slices.Concat(m.Parts()...) }

// Parts is [Message.Encode] in pieces, which share the entries' bodies where those are large.
func (m *Message) Parts() (parts [][]byte) {
	const entriesField, headerField, bodyField, leastSharedBytes = 2, 1, 2, 1 << 10
	part := marshal(m.withoutEntries())
	for _, entry := range m.Entries {
		size := 2*protowire.SizeTag(bodyField) + protowire.SizeBytes(len(entry.Header)) + protowire.SizeBytes(len(entry.Body))
		part = protowire.AppendVarint(protowire.AppendTag(part, entriesField, protowire.BytesType), uint64(size))
		part = protowire.AppendBytes(protowire.AppendTag(part, headerField, protowire.BytesType), entry.Header)
		part = protowire.AppendVarint(protowire.AppendTag(part, bodyField, protowire.BytesType), uint64(len(entry.Body)))
		if len(entry.Body) < leastSharedBytes {
			part = append(part, entry.Body...)
		} else {
			parts, part = append(parts, part, entry.Body), nil
		}
	}
	return append(parts, part)
}

func (m *Message) withoutEntries() *wire.Message {
	w := &wire.Message{Want: joinKeys(m.Want)}
	for _, chain := range m.Chains {
		w.Chains = append(w.Chains, chain.encode())
	}
	for _, decision := range m.Decisions {
		w.Decisions = append(w.Decisions, decision.toWire())
	}
	for _, proof := range m.Proofs {
		w.Proofs = append(w.Proofs, proof.JSON())
	}
	if p := m.Proposal; p != nil {
		w.Proposal = &wire.Proposal{Nonce: p.Nonce[:], Base: joinHashes(p.Base), Value: p.Value.toWire(), KnownLeaf: p.knownLeaf[:]}
	}
	if r := m.Reply; r != nil {
		w.Reply = &wire.Reply{Statement: encodeOptional(r.Statement), Value: r.Value.toWire()}
	}
	if m.Survey != nil {
		w.Survey = m.Survey.toWire()
	}
	if p := m.Page; p != nil {
		w.Page = &wire.Page{Recalled: encodeOptional(p.Recalled)}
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

func (d Diff) toWire() *wire.Diff {
	return &wire.Diff{Anchors: joinHashes(d.Anchors), Keys: joinKeys(d.Keys)}
}

func (d Decision) toWire() *wire.Decision {
	return &wire.Decision{Certificate: d.Certificate.appendTo(nil), Value: d.Value.toWire()}
}

func (s *Survey) toWire() *wire.Survey {
	w := &wire.Survey{From: s.from[:], Accused: joinHashes(s.accused)}
	for _, c := range s.checkpoints {
		w.Checkpoints = append(append(w.Checkpoints, c.below[:]...), c.digest[:]...)
	}
	if s.recall != nil {
		w.Recall = s.recall[:]
	}
	return w
}

func encodeOptional(s *Statement) []byte {
	if s == nil {
		return nil
	}
	return s.appendTo(nil)
}

func joinHashes(hashes []Hash) []byte {
	data := make([]byte, 0, len(hashes)*len(Hash{}))
	for i := range hashes {
		data = append(data, hashes[i][:]...)
	}
	return data
}

func joinKeys(keys []trie.Key) []byte {
	data := make([]byte, 0, len(keys)*trie.KeySize)
	for i := range keys {
		data = append(data, keys[i][:]...)
	}
	return data
}
