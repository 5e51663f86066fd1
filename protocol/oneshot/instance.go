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

	proposed       []Value         // the client's current proposal
	acks           []protocol.Seal // of that proposal
	sawDoubleInput bool            // a NACK showed two inputs of one client, so no ACK can come

	decisions []protocol.Note    // those seen, for finding forks
	informed  []protocol.PeerKey // the peers that have confirmed Decision
	decidedAt uint64             // in ticks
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
		in.id = in.ID(m.genesis.Network())
		if in.Own != nil {
			in.proposed = []Value{*in.Own}
		}
		if in.Decision != nil {
			in.decisions = []protocol.Note{*in.Decision}
		}
		if in.Name != "" { // a dropped instance's record is "{}"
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

// wasDropped looks for an instance's tombstone, on the disk and among the writes that await the next commit.
func (m *Machine) wasDropped(id protocol.Hash) (bool, error) {
	key := recordKey(droppedRecord, id)
	tombstone, err := m.disk.Get(key)
	isPending := slices.ContainsFunc(m.writes, func(w protocol.Write) bool { return slices.Equal(w.Key, key) })
	return tombstone != nil || isPending, err
}

// dropOldest writes a tombstone for the least recently used instance, and empties its record, since a disk cannot delete.
func (m *Machine) dropOldest() {
	id := m.live[0].id
	m.live = slices.Delete(m.live, 0, 1)
	m.writes = append(m.writes,
		protocol.Write{Key: recordKey(droppedRecord, id), Value: []byte{1}},
		protocol.Write{Key: recordKey(liveRecord, id), Value: []byte("{}")})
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

// merge returns a copy of held with a message's inputs added, up to [protocol.MaxInputs].
// If a client has a different input in each, it accuses that client and reports so.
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
