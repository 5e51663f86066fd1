package api

import (
	"encoding/json"
	"math/big"
)

// Consistency is the level of a read.
type Consistency string

// The levels of a read.
const (
	Local   Consistency = "local"   // what the node has learnt so far
	Quorum  Consistency = "quorum"  // at least every write that was acknowledged before; the default
	Audited Consistency = "audited" // the same, and a stale answer would leave a proof
)

// Read is one question. The functions that return one show which fields each has.
type Read struct {
	Read  string `json:"read" enum:"kv.get,kv.list,set.has,set.list,counter.get,max.get,lattice.list,export,export.heights"`
	Name  Bytes  `json:"name,omitzero"`
	Key   Bytes  `json:"key,omitzero" doc:"A key of the map, or the prefix to list."`
	Value Bytes  `json:"value,omitzero" doc:"The element to look for."`
	Skip  uint64 `json:"skip,omitempty" doc:"How many of a lattice's values the caller has had from this node."`
	Limit int    `json:"limit,omitempty" doc:"The size of a page: 1000 by default, and at most 10000."`
	Page  string `json:"page,omitempty" doc:"The last answer's next."`
}

// Get asks for a key's Value.
func Get(key string) Read { return Read{Read: "kv.get", Key: text(key)} }

// List asks for the Items whose keys start with prefix, in byte order.
func List(prefix string) Read { return Read{Read: "kv.list", Key: text(prefix)} }

// SetHas asks whether an element is Found in a set.
func SetHas(set, element string) Read {
	return Read{Read: "set.has", Name: text(set), Value: text(element)}
}

// SetList asks for a set's Elements, in byte order.
func SetList(set string) Read { return Read{Read: "set.list", Name: text(set)} }

// CounterGet asks for a counter's Number, which starts at 0.
func CounterGet(counter string) Read { return Read{Read: "counter.get", Name: text(counter)} }

// MaxGet asks for a max-register's Number.
func MaxGet(register string) Read { return Read{Read: "max.get", Name: text(register)} }

// Proposals asks for the Elements proposed to a lattice, after the first skip.
func Proposals(lattice string, skip uint64) Read {
	return Read{Read: "lattice.list", Name: text(lattice), Skip: skip}
}

// Export asks for the Operations that rebuild every object. Applying them twice does no harm.
func Export() Read { return Read{Read: "export"} }

// Query is reads that are answered from one value.
type Query struct {
	Reads       []Read      `json:"reads"`
	Consistency Consistency `json:"consistency,omitempty" enum:"local,quorum,audited"`
	Receipt     bool        `json:"receipt,omitempty" doc:"Ask for a receipt for the operations that the answers come from."`
	Attribution bool        `json:"attribution,omitempty" doc:"Ask who wrote each value, item, element and operation, and when."`
}

// Snapshot answers a [Query].
type Snapshot struct {
	Certified
	Cursor  string          `json:"cursor" doc:"A watch from here has all that comes after this value."`
	Answers []Answer        `json:"answers"`
	Receipt json.RawMessage `json:"receipt,omitempty" doc:"A receipt file."`
}

// Answer answers a [Read].
type Answer struct {
	Found      bool        `json:"found" doc:"False for an absent key or element, and for a max-register that was never written."`
	Value      Bytes       `json:"value,omitzero"`
	Number     *big.Int    `json:"number,omitempty"`
	Elements   []Bytes     `json:"elements,omitzero"`
	Items      []Item      `json:"items,omitzero"`
	Operations []Operation `json:"operations,omitzero"`
	Next       string      `json:"next,omitempty" doc:"Asks for the next page, from the same value, for a minute after the last."`

	// If the query asks. A counter has none, since its sum has many writers. A key or element that was removed has its remover.
	Attribution
	Attributions []Attribution `json:"attributions,omitzero" doc:"One for each of the elements or operations, if the query asks."`
}

// Item is a key of the map, and its value.
type Item struct {
	Key         Bytes `json:"key"`
	Value       Bytes `json:"value"`
	Attribution       // if the query asks
}
