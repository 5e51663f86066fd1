// Package scope says which operations a grant covers. It owns no state, and reads only the
// start of an operation: its kind, the name of its object or key, and an increment's amount.
//
// Every peer must give the same answer, since an operation outside its writer's scopes has no effect.
package scope

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rala-project/rala/protocol/internal/layout"
)

// The limits of one grant.
const (
	MaxScopes      = 32
	MaxPrefixBytes = 256
)

// ErrOutside refuses an operation that no scope of its writer covers.
var ErrOutside = errors.New("outside the writer's scopes")

// Scope is a right on the objects and keys whose names start with a prefix. The empty prefix covers all.
type Scope struct {
	Prefix string `json:"prefix"`
	// AddOnly allows only what removes and overwrites nothing: additions to sets,
	// increments above zero, puts to max-registers, and proposals to lattices.
	AddOnly bool `json:"add_only,omitempty"`
}

// The kinds of operation that only add. Package object defines them.
const (
	setAdd     = 1
	counterAdd = 3
	maxPut     = 4
	propose    = 7
)

// Everything is the scopes of a grant without limits.
func Everything() []Scope { return []Scope{{}} }

// Check says why a grant cannot have these scopes.
func Check(scopes []Scope) error {
	if len(scopes) > MaxScopes {
		return fmt.Errorf("it has %d scopes, and the limit is %d", len(scopes), MaxScopes)
	}
	for _, s := range scopes {
		switch {
		case len(s.Prefix) > MaxPrefixBytes:
			return fmt.Errorf("a scope has %d bytes, and the limit is %d", len(s.Prefix), MaxPrefixBytes)
		case !utf8.ValidString(s.Prefix):
			return fmt.Errorf("the scope %q is not UTF-8", s.Prefix)
		}
	}
	return nil
}

// Allows reports whether some scope covers an encoded operation.
func Allows(scopes []Scope, operation []byte) bool {
	r := layout.NewReader(operation)
	kind, name := r.Byte(), r.Sized()
	onlyAdds := kind == setAdd || kind == maxPut || kind == propose || kind == counterAdd && int64(r.Uint64()) > 0
	return slices.ContainsFunc(scopes, func(s Scope) bool {
		return bytes.HasPrefix(name, []byte(s.Prefix)) && (onlyAdds || !s.AddOnly)
	})
}

// ProposalTo returns the start of a proposal to a name. An input to a one-shot instance needs the same right.
func ProposalTo(name string) []byte { return layout.AppendSized([]byte{propose}, []byte(name)) }

// CheckBatch returns [ErrOutside] unless the scopes cover every operation. Without a scope not even an empty batch may be written.
func CheckBatch(scopes []Scope, operations [][]byte) error {
	if len(scopes) == 0 {
		return fmt.Errorf("the write is %w: its grant is read-only", ErrOutside)
	}
	for _, operation := range operations {
		if !Allows(scopes, operation) {
			r := layout.NewReader(operation)
			r.Byte()
			return fmt.Errorf("the write to %.200q is %w: it may %s", r.Sized(), ErrOutside, Describe(scopes))
		}
	}
	return nil
}

// Describe says in words what the scopes allow, to follow "may".
func Describe(scopes []Scope) string {
	if len(scopes) == 0 {
		return "only read"
	}
	var rights []string
	for _, s := range scopes {
		verb, where := "write", "anywhere"
		if s.AddOnly {
			verb = "only add"
		}
		if s.Prefix != "" {
			where = fmt.Sprintf("under %q", s.Prefix)
		}
		rights = append(rights, verb+" "+where)
	}
	return strings.Join(rights, ", and ")
}

// Covers reports whether the scopes allow every operation that the others do.
func Covers(scopes, others []Scope) bool {
	for _, other := range others {
		covers := func(s Scope) bool { return strings.HasPrefix(other.Prefix, s.Prefix) && (other.AddOnly || !s.AddOnly) }
		if !slices.ContainsFunc(scopes, covers) {
			return false
		}
	}
	return true
}
