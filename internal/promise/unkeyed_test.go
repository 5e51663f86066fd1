package promise

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
	"testing"
)

// brokenLiterals returns a complaint for each struct that a program could write without keys, as in T{a, b}, and now cannot.
// apidiff does not count that as a break. An exported field that is added is left to the list of additions.
func brokenLiterals(released, present []*types.Package) (complaints []string) {
	presentFields := map[string][]*types.Var{}
	for _, object := range publicObjects(present) {
		presentFields[flatName(object)] = fieldsOf(object)
	}
	isHidden := func(field *types.Var) bool { return !field.Exported() }
	sameName := func(a, b *types.Var) bool { return a.Name() == b.Name() }
	for _, object := range publicObjects(released) {
		before, now := fieldsOf(object), presentFields[flatName(object)]
		name := strings.TrimPrefix(flatName(object), exportedPrefix)
		kept := slices.DeleteFunc(slices.Clone(now), func(field *types.Var) bool {
			return !slices.ContainsFunc(before, func(old *types.Var) bool { return sameName(old, field) })
		})
		switch hidden := slices.IndexFunc(now, isHidden); {
		case len(before) == 0 || slices.ContainsFunc(before, isHidden):
		case hidden >= 0:
			complaints = append(complaints, fmt.Sprintf("%s has gained the unexported field %s", name, now[hidden].Name()))
		case len(kept) == len(before) && !slices.EqualFunc(before, kept, sameName):
			complaints = append(complaints, name+" has its fields in another order")
		}
	}
	return complaints
}

// fieldsOf returns nothing unless the object is a struct type.
func fieldsOf(object types.Object) []*types.Var {
	_, isType := object.(*types.TypeName)
	fields, isStruct := object.Type().Underlying().(*types.Struct)
	if !isType || !isStruct {
		return nil
	}
	return slices.Collect(fields.Fields())
}

func TestTheGuardKeepsLiteralsWithoutKeys(t *testing.T) {
	for _, edit := range []struct{ from, to, want string }{
		{"First, Last int", "First, Last, step int", "protocol.Span has gained the unexported field step"},
		{"First, Last int", "Last, First int", "protocol.Span has its fields in another order"},
	} {
		complaints := compare(beforeTheMove(t), afterTheMove(t, edit.from, edit.to), nil)
		if len(complaints) != 1 || !strings.HasSuffix(complaints[0], edit.want) {
			t.Errorf("after %q became %q, the guard said %q", edit.from, edit.to, complaints)
		}
	}
}
