package api

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

var opNames = []string{
	object.SetAdd: "set.add", object.SetRemove: "set.remove", object.CounterAdd: "counter.add", object.MaxPut: "max.put",
	object.Put: "kv.put", object.Delete: "kv.del", object.Propose: "lattice.propose", object.Offer: "agreement.offer",
}

// fields returns the fields of o that hold the name and the value for this kind of operation.
func (o *Operation) fields(kind object.Kind) (name, value *Bytes) {
	name, value = &o.Name, &o.Value
	if kind.Overwrites() {
		name = &o.Key
	} else if kind == object.CounterAdd {
		value = &o.IdempotencyKey
	}
	return name, value
}

// Describe converts an operation from the form that entries hold to the one that users see.
func Describe(stored object.Operation) Operation {
	o := Operation{Op: opNames[stored.Kind]}
	name, value := o.fields(stored.Kind)
	*name = text(stored.Name)
	if requiresValue(stored.Kind) || len(stored.Value) > 0 && stored.Kind.HasValue() {
		*value = text(stored.Value)
	}
	if stored.Kind.HasNumber() {
		o.Number = &stored.Number
	}
	return o
}

// Parse checks an operation, and gives it as it is stored.
func (o Operation) Parse() (object.Operation, error) {
	index := slices.Index(opNames[1:], o.Op)
	if index < 0 {
		return object.Operation{}, Fail(ErrInvalid, fmt.Errorf("%.40q is no op; they are %v", o.Op, opNames[1:]))
	}
	stored := object.Operation{Kind: object.Kind(index + 1)}
	name, value := o.fields(stored.Kind)
	// Each field is cleared as it is used, so any that remains does not belong.
	stored.Name, *name = string(*name), nil
	if stored.Kind.HasValue() {
		stored.Value, *value = *value, nil
	}
	hasUnusedField := o.Name != nil || o.Key != nil || o.Value != nil || o.IdempotencyKey != nil
	var err error
	switch {
	case hasUnusedField, o.Number != nil && !stored.Kind.HasNumber():
		err = fmt.Errorf("%s has a field that it does not take; it takes %s", o.Op, fieldNames(stored.Kind))
	case o.Number == nil && stored.Kind.HasNumber(), stored.Value == nil && requiresValue(stored.Kind):
		err = fmt.Errorf("%s lacks a field; it takes %s", o.Op, fieldNames(stored.Kind))
	case stored.Kind == object.CounterAdd && stored.Value != nil && len(stored.Value) == 0:
		err = errors.New("the idempotency key is empty")
	case o.Number != nil:
		stored.Number = *o.Number
	}
	if err == nil {
		err = stored.Check()
	}
	return stored, classify(err)
}

// requiresValue is false for an increment, whose value is its optional idempotency key.
func requiresValue(kind object.Kind) bool { return kind.HasValue() && kind != object.CounterAdd }

func fieldNames(kind object.Kind) string {
	switch kind {
	case object.Put:
		return "key and value"
	case object.Delete:
		return "key"
	case object.CounterAdd:
		return "name, number and perhaps idempotency_key"
	case object.MaxPut:
		return "name and number"
	case object.Offer:
		return "name, number and value"
	default:
		return "name and value"
	}
}

// classify makes a validation error ErrTooLarge or ErrInvalid.
func classify(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, object.ErrTooLarge), errors.Is(err, protocol.ErrTooLarge):
		return Fail(ErrTooLarge, err)
	}
	return Fail(ErrInvalid, err)
}

// Encode checks a batch, gives its operations as an entry holds them, and reports whether one is a put or a delete.
func (b Batch) Encode() (encoded [][]byte, overwrites bool, err error) {
	encoded = make([][]byte, len(b.Operations))
	for i, o := range b.Operations {
		stored, err := o.Parse()
		if err != nil && len(b.Operations) > 1 {
			return nil, false, classify(fmt.Errorf("operation %d: %w", i+1, err))
		} else if err != nil {
			return nil, false, err
		}
		encoded[i], overwrites = stored.Encode(), overwrites || stored.Kind.Overwrites()
	}
	return encoded, overwrites, classify(protocol.CheckBatch(encoded))
}
