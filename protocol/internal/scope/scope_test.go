package scope_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/object"
)

// Package scope reads operations for itself. Whatever takes effect, it must have read as package object does.
func FuzzScope(f *testing.F) {
	for kind := object.SetAdd; kind <= object.Offer; kind++ {
		for _, number := range []int64{-1, 0, 1} {
			for _, prefix := range []string{"", "a/", "a/b", "a/bc", "b"} {
				operation := object.Operation{Kind: kind, Name: "a/b", Number: number}.Encode()
				f.Add(prefix, true, operation)
				f.Add(prefix, false, operation)
			}
		}
	}
	f.Fuzz(func(t *testing.T, prefix string, addOnly bool, encoded []byte) {
		scopes := []scope.Scope{{Prefix: prefix, AddOnly: addOnly}}
		allowed, refusal := scope.Allows(scopes, encoded), scope.CheckBatch(scopes, [][]byte{encoded})
		if allowed == errors.Is(refusal, scope.ErrOutside) || scope.Allows(nil, encoded) || !scope.Allows(scope.Everything(), encoded) {
			t.Fatalf("allowed: %t, and the refusal is %v", allowed, refusal)
		}
		o, err := object.Decode(encoded)
		if err != nil {
			return
		}
		onlyAdds := o.Kind == object.SetAdd || o.Kind == object.MaxPut || o.Kind == object.Propose || o.Kind == object.CounterAdd && o.Number > 0
		if want := strings.HasPrefix(o.Name, prefix) && (onlyAdds || !addOnly); allowed != want {
			t.Fatalf("%+v under %+v: allowed is %t", o, scopes, allowed)
		}
	})
}
