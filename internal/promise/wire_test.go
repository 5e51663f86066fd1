package promise

import (
	"go/types"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/internal/promise/release"
)

// wireField is a field of a protobuf message, as its generated Go declares it.
type wireField struct {
	name, number string
	encoding     string        // such as "bytes rep"
	message      *types.Struct // nil unless it holds another message
}

// Peers retry by other paths, so a mixed network may only slow down when a field's number changes.
func TestTheWireKeepsTheFieldNumbersOfRelease1(t *testing.T) {
	released, present := load(t, release.First(t)), load(t, release.Present(t))
	expectFieldsKept(t, "Message", wireMessage(t, released), wireMessage(t, present))
}

// expectFieldsKept allows new fields and new names, since no name is sent.
func expectFieldsKept(t *testing.T, path string, released, present *types.Struct) {
	t.Helper()
	fields := wireFields(present)
	for _, old := range wireFields(released) {
		where := path + "." + old.name
		i := slices.IndexFunc(fields, func(f wireField) bool { return f.name == old.name })
		if i < 0 {
			i = slices.IndexFunc(fields, func(f wireField) bool { return f.number == old.number })
		}
		switch {
		case i < 0:
			t.Errorf("%s, field %s, is gone", where, old.number)
		case fields[i].number != old.number:
			t.Errorf("%s was field %s, and is %s", where, old.number, fields[i].number)
		case fields[i].encoding != old.encoding || (fields[i].message == nil) != (old.message == nil):
			t.Errorf("%s has changed its type", where)
		case old.message != nil:
			expectFieldsKept(t, where, old.message, fields[i].message)
		}
	}
}

// wireMessage finds the message that peers send each other, in whichever package holds it.
func wireMessage(t *testing.T, libraries []*types.Package) *types.Struct {
	t.Helper()
	for _, library := range libraries {
		object := library.Scope().Lookup("Message")
		if object == nil {
			continue
		}
		message := structIn(object.Type())
		if message != nil && len(wireFields(message)) > 0 {
			return message
		}
	}
	t.Fatal("no package has a protobuf message named Message")
	return nil
}

// wireFields reads tags such as `protobuf:"bytes,7,opt,name=want,proto3"`.
func wireFields(message *types.Struct) []wireField {
	var fields []wireField
	for i := range message.NumFields() {
		tag, tagged := reflect.StructTag(message.Tag(i)).Lookup("protobuf")
		if tagged {
			field, parts := message.Field(i), strings.Split(tag, ",")
			fields = append(fields, wireField{field.Name(), parts[1], parts[0] + " " + parts[2], structIn(field.Type())})
		}
	}
	return fields
}

// structIn looks through pointers and slices, and returns nil if it finds no struct.
func structIn(outer types.Type) *types.Struct {
	switch t := outer.Underlying().(type) {
	case *types.Struct:
		return t
	case *types.Pointer:
		return structIn(t.Elem())
	case *types.Slice:
		return structIn(t.Elem())
	default:
		return nil
	}
}
