// Package promise holds the list of exported Go names, which every later release must keep.
package promise

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "add the new names to "+list)

const (
	list = "exported.txt"
	root = "../.."
)

func TestTheExportedNamesAreThoseListed(t *testing.T) {
	stored, err := os.ReadFile(list)
	if err != nil {
		t.Fatal(err)
	}
	promised, present := strings.FieldsFunc(string(stored), func(r rune) bool { return r == '\n' }), exported(t)
	for _, name := range promised {
		if !slices.Contains(present, name) {
			t.Errorf("gone or changed, which breaks users' programs: %s", name)
		}
	}
	if *update && !t.Failed() {
		if err := os.WriteFile(list, []byte(strings.Join(present, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, name := range present {
		if !slices.Contains(promised, name) {
			t.Errorf("new; unexport it, or promise it for ever with -update: %s", name)
		}
	}
}

func exported(t *testing.T) (names []string) {
	err := fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "internal" || entry.Name() == "testdata" || entry.Name() == ".git" && entry.IsDir():
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go"):
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), path.Join(root, name), nil, parser.SkipObjectResolution)
		if err == nil && file.Name.Name != "main" && ast.FileExports(file) {
			for _, declaration := range file.Decls {
				for _, line := range describe(declaration) {
					names = append(names, path.Dir(name)+": "+line)
				}
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func describe(declaration ast.Decl) (lines []string) {
	switch d := declaration.(type) {
	case *ast.FuncDecl:
		if d.Recv == nil {
			return []string{d.Name.Name + " " + spell(d.Type)}
		}
		if receiver := strings.TrimPrefix(spell(d.Recv.List[0].Type), "*"); ast.IsExported(receiver) {
			return []string{receiver + "." + d.Name.Name + " " + spell(d.Type)}
		}
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			switch s := spec.(type) {
			case *ast.ValueSpec:
				for _, name := range s.Names {
					lines = append(lines, name.Name+" "+d.Tok.String())
				}
			case *ast.TypeSpec:
				lines = append(lines, describeType(s)...)
			}
		}
	}
	return lines
}

// describeType gives each field a line, since a struct may gain one. An interface may not.
func describeType(s *ast.TypeSpec) []string {
	structure, ok := s.Type.(*ast.StructType)
	if !ok {
		return []string{s.Name.Name + " type " + spell(s.Type)}
	}
	lines := []string{s.Name.Name + " type struct"}
	for _, field := range structure.Fields.List {
		if len(field.Names) == 0 {
			lines = append(lines, s.Name.Name+" embeds "+spell(field.Type))
		}
		for _, name := range field.Names {
			lines = append(lines, s.Name.Name+"."+name.Name+" "+spell(field.Type))
		}
	}
	return lines
}

// spell leaves out the names of parameters, which are no promise.
func spell(expression ast.Expr) string {
	ast.Inspect(expression, func(node ast.Node) bool {
		if function, ok := node.(*ast.FuncType); ok {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
		return true
	})
	return types.ExprString(expression)
}

func unnamed(fields *ast.FieldList) *ast.FieldList {
	if fields == nil {
		return nil
	}
	bare := new(ast.FieldList)
	for _, field := range fields.List {
		for range max(len(field.Names), 1) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return bare
}
