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

// maxLive is how many instances a peer holds. Beyond it the least recently used is dropped for ever.
const maxLive = 256

// The keys of an instance's state, and of the tombstone that keeps it from starting afresh.
const (
	liveRecord    = 'l'
	droppedRecord = 'd'
)

// emptiedRecord replaces the state of a dropped instance, since a disk cannot delete.
const emptiedRecord = "{}"

// instance is this peer's state in one agreement. The exported fields are stored, and the others are lost in a restart.
type instance struct {
	protocol.Instance
	Ledger   []Value        `json:"ledger,omitempty"` // as a replica: every input that it has seen, in order of client
	Own      *Value         `json:"own,omitempty"`    // as a client: its input
	Learnt   []Value        `json:"learnt,omitempty"` // the inputs of its decision
	Decision *protocol.Note `json:"decision,omitempty"`

	id    protocol.Hash
	dirty bool            // the stored fields have changed since the last commit
	proof *protocol.Proof // that ended the instance

	proposed       []Value                      // the client's current proposal
	acks           []protocol.Seal              // of that proposal
	vouchers       map[protocol.PeerKey]Message // the NACK that brought each other client's input
	sawDoubleInput bool                         // a NACK showed two inputs of one client, so no ACK can come

	decisions []protocol.Note    // those seen, for finding forks
	informed  []protocol.PeerKey // the peers that have confirmed Decision
	decidedAt uint64             // in ticks
}

func recordKey(kind byte, id protocol.Hash) []byte {
	return append([]byte{protocol.OneShotSpace, kind}, id[:]...)
}

// restore loads the live instances. It refuses a damaged record, since a peer that forgot its input or its ledger could convict itself.
func (m *Machine) restore() error {
	return m.disk.Scan([]byte{protocol.OneShotSpace, liveRecord}, nil, func(key, stored []byte) error {
		if string(stored) == emptiedRecord {
			return nil
		}
		in, err := m.decodeInstance(key, stored)
		if err != nil {
			return damaged(key, err)
		}
		if in.Own != nil {
			in.proposed = []Value{*in.Own}
		}
		if in.Decision != nil {
			in.decisions = []protocol.Note{*in.Decision}
		}
		m.live = append(m.live, in)
		return nil
	})
}

func (m *Machine) decodeInstance(key, stored []byte) (*instance, error) {
	in := new(instance)
	decoder := json.NewDecoder(bytes.NewReader(stored))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(in); err != nil {
		return nil, err
	}
	in.id = in.ID(m.genesis.Network())
	values := slices.Concat(in.Ledger, in.Learnt)
	if in.Own != nil {
		values = append(values, *in.Own)
	}
	switch {
	case decoder.InputOffset() != int64(len(stored)):
		return nil, errors.New("it has bytes left over")
	case !bytes.Equal(key, recordKey(liveRecord, in.id)):
		return nil, errors.New("it holds another instance than its key names")
	case len(values) == 0:
		return nil, errors.New("it has no input")
	case slices.ContainsFunc(values, func(v Value) bool { return v.Digest != sha256.Sum256(v.Value) }):
		return nil, errors.New("a value does not match its digest")
	case in.Decision != nil && !slices.EqualFunc(inputsOf(in.Learnt), in.Decision.Inputs, protocol.Input.Same):
		return nil, errors.New("the inputs learnt are not those of its decision")
	}
	return in, nil
}

func damaged(key []byte, cause error) error {
	return fmt.Errorf("the database is damaged: a one-shot instance, record %.2s%x: %w", key, key[2:], cause)
}

func (m *Machine) find(id protocol.Hash) *instance {
	if i := slices.IndexFunc(m.live, func(in *instance) bool { return in.id == id }); i >= 0 {
		return m.live[i]
	}
	return nil
}

// open returns an instance, which it starts if it is new, and marks it as the most recently used.
// It returns nil for one that was dropped, and after an error of the disk.
func (m *Machine) open(of protocol.Instance) *instance {
	id := of.ID(m.genesis.Network())
	in := m.find(id)
	if in == nil {
		dropped, err := m.wasDropped(id)
		m.fail(err)
		if m.err != nil || dropped {
			return nil
		}
		in = &instance{Instance: of, id: id}
	}
	m.live = append(slices.DeleteFunc(m.live, func(other *instance) bool { return other == in }), in)
	if len(m.live) > maxLive {
		m.dropOldest()
	}
	return in
}

// wasDropped looks for the tombstone of an instance that is not in memory, on the disk and among the writes that await the next commit.
func (m *Machine) wasDropped(id protocol.Hash) (bool, error) {
	key := recordKey(droppedRecord, id)
	if slices.ContainsFunc(m.writes, func(w protocol.Write) bool { return slices.Equal(w.Key, key) }) {
		return true, nil
	}
	tombstone, err := m.disk.Get(key)
	if tombstone != nil || err != nil {
		return tombstone != nil, err
	}
	emptied, err := m.disk.Get(recordKey(liveRecord, id))
	if emptied != nil {
		return false, damaged(key, errors.New("the instance was dropped, and this tombstone is missing"))
	}
	return false, err
}

// dropOldest writes a tombstone for the least recently used instance, and empties its record.
func (m *Machine) dropOldest() {
	id := m.live[0].id
	m.live = slices.Delete(m.live, 0, 1)
	m.writes = append(m.writes,
		protocol.Write{Key: recordKey(droppedRecord, id), Value: []byte{1}},
		protocol.Write{Key: recordKey(liveRecord, id), Value: []byte(emptiedRecord)})
}

// fail keeps the first error of the disk, which every later Flush returns.
func (m *Machine) fail(err error) {
	if m.err == nil && err != nil {
		m.err = fmt.Errorf("cannot use the database: %w", err)
	}
}

// persist commits and syncs all changes.
func (m *Machine) persist() {
	for _, in := range m.live {
		if in.dirty {
			stored, _ := json.Marshal(in) // these types cannot fail to encode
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

// merge returns a copy of held with those of a message's inputs added that it takes, up to [protocol.MaxInputs].
// If a client has a different input in each, it accuses that client and reports so.
func (m *Machine) merge(in *instance, held []Value, from Message, takes func(protocol.Input) bool) (merged []Value, doubled bool) {
	merged = slices.Clone(held)
	for i, input := range from.Note.Inputs {
		at, found := slices.BinarySearchFunc(merged, input, func(v Value, input protocol.Input) int { return v.Compare(input) })
		if found && !merged[at].Same(input) {
			doubled = true
			m.accuse(in, m.genesis.AccuseOfTwo(in.Instance, merged[at].Input, input))
		} else if !found && len(merged) < protocol.MaxInputs && takes(input) {
			merged = slices.Insert(merged, at, Value{input, from.Values[i]})
		}
	}
	return merged, doubled
}
