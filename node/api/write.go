package api

import (
	"encoding/json"

	"github.com/rala-project/rala/protocol"
)

// Operation is one write. The functions that return one show which fields each has.
type Operation struct {
	Op             string `json:"op" enum:"kv.put,kv.del,set.add,set.remove,counter.add,max.put,lattice.propose,agreement.offer"`
	Name           Bytes  `json:"name,omitzero" doc:"The object, unless it is the map."`
	Key            Bytes  `json:"key,omitzero" doc:"The key of the map."`
	Value          Bytes  `json:"value,omitzero" doc:"The value or the element."`
	Number         *int64 `json:"number,omitempty"`
	IdempotencyKey Bytes  `json:"idempotency_key,omitzero"`
}

// text copies data. The copy is never nil, so that JSON keeps an empty value.
func text[T string | []byte](data T) Bytes { return append(Bytes{}, data...) }

// Put sets a key of the map.
func Put(key string, value []byte) Operation {
	return Operation{Op: "kv.put", Key: text(key), Value: text(value)}
}

// Delete removes a key of the map.
func Delete(key string) Operation { return Operation{Op: "kv.del", Key: text(key)} }

// SetAdd adds an element to a set, unless it has been removed.
func SetAdd(set, element string) Operation {
	return Operation{Op: "set.add", Name: text(set), Value: text(element)}
}

// SetRemove removes an element from a set for ever.
func SetRemove(set, element string) Operation {
	return Operation{Op: "set.remove", Name: text(set), Value: text(element)}
}

// CounterAdd adds to a counter. With an idempotency key, the same amount counts once, however often it is sent.
func CounterAdd(counter string, amount int64, idempotencyKey string) Operation {
	o := Operation{Op: "counter.add", Name: text(counter), Number: &amount}
	if idempotencyKey != "" {
		o.IdempotencyKey = text(idempotencyKey)
	}
	return o
}

// MaxPut raises a max-register to number.
func MaxPut(register string, number int64) Operation {
	return Operation{Op: "max.put", Name: text(register), Number: &number}
}

// Propose gives an encoded value to a lattice of the user's own.
func Propose(lattice string, value []byte) Operation {
	return Operation{Op: "lattice.propose", Name: text(lattice), Value: text(value)}
}

// Batch is operations that become visible all at once. It is no transaction: nothing in it depends on a read.
type Batch struct {
	Operations []Operation `json:"operations"`
	Receipt    bool        `json:"receipt,omitempty" doc:"Ask for a receipt."`
}

// Entry is a batch or a change of the members, signed by its author.
type Entry struct {
	Header  []byte `json:"header"`
	Body    []byte `json:"body,omitempty"`
	Receipt bool   `json:"receipt,omitempty" doc:"Ask for a receipt."`
}

// Certified names a certified value.
type Certified struct {
	Size uint64        `json:"size"`
	Root protocol.Hash `json:"root"`
}

// Written is the certified value that a write ended in.
type Written struct {
	Certified
	Receipt json.RawMessage `json:"receipt,omitempty" doc:"A receipt file."`
}

// Offer is a caller's value for an agreement object.
type Offer struct {
	Object string `json:"object" enum:"conflict,commit-adopt,commit-abort"`
	Name   Bytes  `json:"name"`
	Value  Bytes  `json:"value"`
}

// Outcome is how an [Offer] ended.
type Outcome struct {
	Outcome string `json:"outcome" enum:"clear,conflict,commit,adopt,abort"`
	Value   Bytes  `json:"value" doc:"The caller's own, or the one adopted."`
}

// Clean reports whether there was no conflict, or a commit.
func (o Outcome) Clean() bool { return o.Outcome == "clear" || o.Outcome == "commit" }

// Motion is a file that the administrators have signed. A node never holds their keys.
type Motion struct {
	File   json.RawMessage `json:"file"`
	DryRun bool            `json:"dry_run,omitempty" doc:"Only make the checks, for which it needs no signature."`
	Force  bool            `json:"force,omitempty" doc:"Do not check that the newcomers answer, or that a quorum would remain."`
}

// Enacted is what a motion led to.
type Enacted struct {
	Members   []protocol.ReplicaID `json:"members,omitempty" doc:"After a change of the members."`
	Unchanged bool                 `json:"unchanged,omitempty" doc:"The motion has only grants, and the network had them all."`
}
