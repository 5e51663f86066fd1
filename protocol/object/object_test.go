package object_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/rala-project/rala/protocol/object"
)

func FuzzOperation(f *testing.F) {
	for kind := object.SetAdd; kind <= object.Offer; kind++ {
		f.Add(object.Operation{Kind: kind, Name: fmt.Sprint(kind), Number: -1}.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if o, err := object.Decode(data); err == nil && !bytes.Equal(o.Encode(), data) {
			t.Fatal("it changes on being encoded")
		}
	})
}
