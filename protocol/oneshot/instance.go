package oneshot

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// maxLive is how many instances a peer holds. Beyond it the least recently used is dropped for ever.
const maxLive = 256

// The keys of an instance's state, and of the tombstone that keeps it from starting afresh.
const (
	liveRecord    = 'l'
	droppedRecord = 'd'
)

// instance has what is stored in its exported fields.
type instance struct {
	protocol.Instance
	Ledger   []Value        `json:"ledger,omitempty"` // as a replica; it only grows
	Own      *Value         `json:"own,omitempty"`    // as a client
	Learnt   []Value        `json:"learnt,omitempty"`
	Decision *protocol.Note `json:"decision,omitempty"`

	id    protocol.Hash
	dirty bool
	proof *protocol.Proof

	proposed []Value
	acks     []protocol.Seal // of those
	blocked  bool            // by a client's two inputs

	decisions []protocol.Note    // that it has seen, which form a chain
	told      []protocol.PeerKey // who has its own
	decidedAt uint64
}

func recordKey(kind byte, id protocol.Hash) []byte {
	return append([]byte{protocol.OneShotSpace, kind}, id[:]...)
}

func (m *Machine) restore() error {
	return m.disk.Scan([]byte{protocol.OneShotSpace, liveRecord}, nil, func(_, stored []byte) error {
		in := new(instance)
		if err := json.Unmarshal(stored, in); err != nil {
			return fmt.Errorf("the database is damaged: a stored instance: %w", err)
		}
		if in.id = in.ID(m.genesis.Network()); in.Own != nil {
			in.proposed = []Value{*in.Own}
		}
		if in.Decision != nil {
			in.decisions = []protocol.Note{*in.Decision}
		}
		if in.Name != "" {
			m.live = append(m.live, in)
		}
		return nil
	})
}

func (m *Machine) find(id protocol.Hash) *instance {
	if i := slices.IndexFunc(m.live, func(in *instance) bool { return in.id == id }); i >= 0 {
		return m.live[i]
	}
	return nil
}

// open returns nil for an instance that was dropped.
func (m *Machine) open(of protocol.Instance) *instance {
	id := of.ID(m.genesis.Network())
	in := m.find(id)
	if in == nil {
		key := recordKey(droppedRecord, id)
		tombstone, err := m.disk.Get(key)
		if m.fail(err); m.err != nil || tombstone != nil || slices.ContainsFunc(m.writes, func(w protocol.Write) bool { return slices.Equal(w.Key, key) }) {
			return nil
		}
		in = &instance{Instance: of, id: id}
	}
	m.live = append(slices.DeleteFunc(m.live, func(other *instance) bool { return other == in }), in)
	if len(m.live) > maxLive {
		oldest := m.live[0].id
		m.live = slices.Delete(m.live, 0, 1)
		m.writes = append(m.writes, protocol.Write{Key: recordKey(droppedRecord, oldest), Value: []byte{1}}, protocol.Write{Key: recordKey(liveRecord, oldest), Value: []byte("{}")})
	}
	return in
}

func (m *Machine) fail(err error) {
	if m.err == nil && err != nil {
		m.err = fmt.Errorf("cannot use the database: %w", err)
	}
}

func (m *Machine) persist() {
	for _, in := range m.live {
		if in.dirty {
			stored, _ := json.Marshal(in) // it has only what always encodes
			m.writes, in.dirty = append(m.writes, protocol.Write{Key: recordKey(liveRecord, in.id), Value: stored}), false
		}
	}
	if len(m.writes) > 0 && m.err == nil {
		m.fail(m.disk.Commit(m.writes, true))
	}
	m.writes = nil
}

func inputsOf(values []Value) []protocol.Input {
	inputs := make([]protocol.Input, len(values))
	for i, v := range values {
		inputs[i] = v.Input
	}
	return inputs
}

// merge adds a message's inputs, as far as there is room, to a copy of held. It reports whether a client had two.
func (m *Machine) merge(in *instance, held []Value, from Message) (merged []Value, doubled bool) {
	merged = slices.Clone(held)
	for i, input := range from.Note.Inputs {
		at, found := slices.BinarySearchFunc(merged, input, func(v Value, input protocol.Input) int { return v.Compare(input) })
		if found && !merged[at].Same(input) {
			doubled = true
			m.accuse(in, m.genesis.AccuseOfTwo(in.Instance, merged[at].Input, input))
		} else if !found && len(merged) < protocol.MaxInputs {
			merged = slices.Insert(merged, at, Value{input, from.Values[i]})
		}
	}
	return merged, doubled
}
