package ledger

import (
	"math/big"

	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// Folder keeps objects up to date with the settled value. It gets each
// operation once, and in no fixed order, in the commit that stores the certificate.
type Folder interface {
	// Fold applies one operation, and reports whether that changed an object.
	Fold(state State, origin Origin, operation []byte) bool
}

// Origin is where an operation stands.
type Origin struct {
	Entry trie.Key
	Index uint16
}

// State is the part of the disk under [ObjectSpace].
type State struct {
	disk   *stagedDisk
	newest bool
	extent Extent
}

// Extent says where [ReadOperation] finds the operation.
func (s State) Extent() Extent { return s.extent }

// IsNewest reports whether the operation's origin is above that of every one folded before.
func (s State) IsNewest() bool { return s.newest }

// Get returns nil for an absent key.
func (s State) Get(key []byte) []byte { return s.disk.get(recordKey(ObjectSpace, key)) }

// Set stores a value, which must not be empty.
func (s State) Set(key, value []byte) { s.disk.set(recordKey(ObjectSpace, key), value) }

// withoutDormant leaves out the entries whose height the value has not passed, so
// that a writer cannot outrank all later writes by claiming a huge height.
func withoutDormant(value trie.Trie) trie.Trie {
	return value.Below(trie.NewKey(signed.KindData, value.Size(), signed.Hash{}))
}

// fold applies the entries that came to count when the settled value grew from before to after.
func (l *Ledger) fold(before, after trie.Trie) {
	if signed.HasGrants(l.genesis) {
		revived := l.voidInCuts(signed.OfKind(after.Minus(before), signed.KindCut))
		l.void = l.void.Minus(revived)
		for key := range revived.All() {
			l.foldEntry(key, false)
		}
	} else if l.objects == nil {
		return
	}
	before = withoutDormant(before)
	var highest trie.Key
	if before.Size() > 0 {
		highest = before.At(before.Size() - 1)
	}
	for key := range withoutDormant(after).Minus(before).All() {
		if key.Kind() == signed.KindData {
			l.foldEntry(key, key.Compare(highest) > 0)
		}
	}
}

// foldEntry applies an entry's operations within its writer's scopes, or notes that it is void.
func (l *Ledger) foldEntry(key trie.Key, newest bool) {
	e := l.Entry(key)
	operations, err := operationsOf(key, e)
	grant := l.grantOf(e)
	switch {
	case err != nil || l.Err() != nil:
		l.disk.fail(err)
	case grant != nil && l.isVoid(key, grant):
		l.void = l.void.Union(trie.Of(key))
	case l.objects != nil:
		l.apply(key, operations, grant, newest)
	}
}

// grantOf returns the grant of a joined data entry, or nil where entries name none.
func (l *Ledger) grantOf(e signed.Entry) *Grant {
	if !signed.HasGrants(l.genesis) || l.Err() != nil {
		return nil
	}
	id := signed.AuthorshipOf(e.Header).Grant
	if l.Grant(id) == nil {
		l.disk.fail(damaged("grant %s is missing", signed.Short(id)))
	}
	return l.Grant(id)
}

func (l *Ledger) apply(key trie.Key, operations [][]byte, grant *Grant, newest bool) {
	l.news.Applied += len(operations)
	state, changed := State{disk: l.disk, newest: newest}, new(big.Int)
	for i, operation := range operations {
		state.extent.Start = state.extent.End + signed.LengthBytes
		state.extent.End = state.extent.Start + uint32(len(operation))
		isAllowed := grant == nil || scope.Allows(grant.Scopes, operation)
		if isAllowed && l.objects.Fold(state, Origin{key, uint16(i)}, operation) {
			changed.SetBit(changed, i, 1)
		}
	}
	if changed.Sign() > 0 {
		l.addToJournal(Applied, append(key[:], changed.Bytes()...))
	}
}
