package promise

import (
	"fmt"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strings"
)

// exportedPrefix makes a name such as "node/api.Event" count as exported.
const exportedPrefix = "Exported·"

// encodingTags are the struct tags that name a field in a file or a request. Others, such as doc, may change.
var encodingTags = []string{"json", "toml"}

// flatten copies all that users can reach in a module into one package.
//
// apidiff looks inside a type only if the package under comparison defines it. It takes a type that moved behind
// an alias for a different one, and does not notice when an aliased type changes. In one package, it compares them all.
func flatten(libraries []*types.Package) *types.Package {
	f := &flattener{flat: types.NewPackage(module, "flat"), names: map[*types.Named]string{}, copies: map[*types.Named]*types.Named{}}
	objects := publicObjects(libraries)
	for _, object := range objects {
		f.recordName(object)
	}
	for _, object := range objects {
		f.flat.Scope().Insert(f.copyObject(object))
	}
	return f.flat
}

type flattener struct {
	flat   *types.Package
	names  map[*types.Named]string // what users call a type, wherever it is defined
	copies map[*types.Named]*types.Named
}

func publicObjects(libraries []*types.Package) []types.Object {
	var objects []types.Object
	for _, library := range libraries {
		if slices.Contains(strings.Split(library.Path(), "/"), "internal") {
			continue
		}
		for _, name := range library.Scope().Names() {
			if object := library.Scope().Lookup(name); object.Exported() && !needsDriverKey(object) {
				objects = append(objects, object)
			}
		}
	}
	return objects
}

// needsDriverKey tells the function that no user can call, and that therefore promises nothing.
func needsDriverKey(object types.Object) bool {
	function, isFunction := object.(*types.Func)
	return isFunction && function.Signature().Params().Len() > 0 &&
		function.Signature().Params().At(0).Type().String() == module+"/internal/driver.Key"
}

func flatName(object types.Object) string {
	return exportedPrefix + strings.TrimPrefix(object.Pkg().Path(), module+"/") + "." + object.Name()
}

func isOurs(named *types.Named) bool {
	owner := named.Obj().Pkg()
	return owner != nil && strings.HasPrefix(owner.Path(), module+"/")
}

// isSpecialised tells Set[int] from Set[T], which only passes its parameters on, as a generic alias does.
func isSpecialised(named *types.Named) bool {
	for i := range named.TypeArgs().Len() {
		parameter, isParameter := named.TypeArgs().At(i).(*types.TypeParam)
		if !isParameter || parameter.Index() != i {
			return true
		}
	}
	return false
}

// recordName prefers the name under which a type is defined, if that is public, to that of its first alias.
func (f *flattener) recordName(object types.Object) {
	typeName, isType := object.(*types.TypeName)
	named, isNamed := types.Unalias(object.Type()).(*types.Named)
	if !isType || !isNamed || isSpecialised(named) {
		return
	}
	if !typeName.IsAlias() || f.names[named.Origin()] == "" {
		f.names[named.Origin()] = flatName(object)
	}
}

func (f *flattener) copyObject(object types.Object) types.Object {
	name, copied := flatName(object), f.copyType(object.Type())
	switch object := object.(type) {
	case *types.Const:
		return types.NewConst(token.NoPos, f.flat, name, copied, object.Val())
	case *types.Func:
		return types.NewFunc(token.NoPos, f.flat, name, f.copySignature(nil, object.Signature()))
	case *types.TypeName:
		named, isNamed := copied.(*types.Named)
		if isNamed && named.Obj().Name() == name {
			return named.Obj()
		}
		return types.NewTypeName(token.NoPos, f.flat, name, copied)
	default:
		return types.NewVar(token.NoPos, f.flat, name, copied)
	}
}

func (f *flattener) copyType(original types.Type) types.Type {
	switch t := types.Unalias(original).(type) {
	case *types.Pointer:
		return types.NewPointer(f.copyType(t.Elem()))
	case *types.Slice:
		return types.NewSlice(f.copyType(t.Elem()))
	case *types.Array:
		return types.NewArray(f.copyType(t.Elem()), t.Len())
	case *types.Chan:
		return types.NewChan(t.Dir(), f.copyType(t.Elem()))
	case *types.Map:
		return types.NewMap(f.copyType(t.Key()), f.copyType(t.Elem()))
	case *types.Signature:
		return f.copySignature(nil, t)
	case *types.Struct:
		return f.copyStruct(t)
	case *types.Interface:
		return f.copyInterface(nil, t)
	case *types.Named:
		if isSpecialised(t) {
			return f.copyInstance(t)
		}
		return f.copyNamed(t.Origin())
	default:
		return t // a basic type, or a type parameter, which apidiff compares by position
	}
}

func (f *flattener) copyNamed(original *types.Named) *types.Named {
	if !isOurs(original) {
		return original
	}
	if f.copies[original] != nil {
		return f.copies[original]
	}
	name := f.names[original]
	if name == "" {
		name = "hidden." + original.Obj().Name() // users reach it, as a result or a field, but cannot name it
	}
	named := types.NewNamed(types.NewTypeName(token.NoPos, f.flat, name, nil), nil, nil)
	f.copies[original] = named
	named.SetTypeParams(f.copyTypeParams(original.TypeParams()))
	methods, isInterface := original.Underlying().(*types.Interface)
	if isInterface {
		named.SetUnderlying(f.copyInterface(f.variable("", named), methods))
		return named
	}
	named.SetUnderlying(f.copyType(original.Underlying()))
	for method := range original.Methods() {
		receiver := f.variable("", named)
		_, byPointer := types.Unalias(method.Signature().Recv().Type()).(*types.Pointer)
		if byPointer {
			receiver = f.variable("", types.NewPointer(named))
		}
		named.AddMethod(types.NewFunc(token.NoPos, f.flat, method.Name(), f.copySignature(receiver, method.Signature())))
	}
	return named
}

// copyInstance spells G[A, B] as struct{G; _ A; _ B}, since apidiff ignores the arguments of a type such as iter.Seq.
func (f *flattener) copyInstance(instance *types.Named) *types.Struct {
	fields := []*types.Var{types.NewField(token.NoPos, f.flat, "Generic", f.copyNamed(instance.Origin()), true)}
	for argument := range instance.TypeArgs().Types() {
		fields = append(fields, f.variable("_", f.copyType(argument)))
	}
	return types.NewStruct(fields, nil)
}

// copyStruct gives each encoding tag a field of its own, since apidiff ignores the tags of a named struct.
// Of the fields that users cannot reach, it keeps only whether they are comparable.
func (f *flattener) copyStruct(original *types.Struct) *types.Struct {
	var fields []*types.Var
	if !types.Comparable(original) {
		fields = append(fields, f.variable("_", types.NewSlice(types.Typ[types.Bool])))
	}
	for i := range original.NumFields() {
		field := original.Field(i)
		if !field.Exported() && !field.Embedded() {
			continue
		}
		fields = append(fields, types.NewField(token.NoPos, f.flat, field.Name(), f.copyType(field.Type()), field.Embedded()))
		for _, key := range encodingTags {
			value, tagged := reflect.StructTag(original.Tag(i)).Lookup(key)
			if tagged {
				fields = append(fields, f.variable(fmt.Sprintf("%s `%s:%q`", field.Name(), key, value), types.Typ[types.Bool]))
			}
		}
	}
	return types.NewStruct(fields, nil)
}

func (f *flattener) copyInterface(receiver *types.Var, original *types.Interface) *types.Interface {
	var methods []*types.Func
	for method := range original.Methods() {
		methods = append(methods, types.NewFunc(token.NoPos, f.flat, method.Name(), f.copySignature(receiver, method.Signature())))
	}
	return types.NewInterfaceType(methods, nil).Complete()
}

func (f *flattener) copySignature(receiver *types.Var, original *types.Signature) *types.Signature {
	parameters, results := f.copyTuple(original.Params()), f.copyTuple(original.Results())
	return types.NewSignatureType(receiver, nil, f.copyTypeParams(original.TypeParams()), parameters, results, original.Variadic())
}

func (f *flattener) copyTuple(original *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for v := range original.Variables() {
		variables = append(variables, f.variable("", f.copyType(v.Type())))
	}
	return types.NewTuple(variables...)
}

func (f *flattener) copyTypeParams(original *types.TypeParamList) []*types.TypeParam {
	var parameters []*types.TypeParam
	for p := range original.TypeParams() {
		name := types.NewTypeName(token.NoPos, f.flat, p.Obj().Name(), nil)
		parameters = append(parameters, types.NewTypeParam(name, f.copyType(p.Constraint())))
	}
	return parameters
}

func (f *flattener) variable(name string, of types.Type) *types.Var {
	return types.NewVar(token.NoPos, f.flat, name, of)
}
