package signed

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// The kinds of entry. One subtree of a value holds all of one kind. Version 1 has only the first two.
const (
	KindChange byte = iota
	KindData
	KindGrant
	KindRevocation
	KindCut
)

const (
	kindOffset     = len(tagEntry) + len(Hash{})
	minHeaderBytes = kindOffset + 1 + 8
	maxHeaderBytes = 16 << 10
)

var errOtherNetwork = errors.New("it is for another network")

// Entry is an element of the lattice: a batch of operations, a change of
// the configuration or, in version 2, a grant, a revocation or a cut.
type Entry struct {
	Header []byte // all that the entry's ID commits to
	Body   []byte // the operations of a batch or, in version 2, the administrators' approval
}

// Key derives the entry's place in a value from its header, valid or not. It
// fails only for a header of impossible length.
func (e Entry) Key() (trie.Key, bool) {
	if len(e.Header) < minHeaderBytes || len(e.Header) > maxHeaderBytes {
		return trie.Key{}, false
	}
	height := binary.BigEndian.Uint64(e.Header[kindOffset+1:])
	return trie.NewKey(e.Header[kindOffset], height, HashOf(e.Header)), true
}

// Content is what a valid header says. At most one of its fields is set, and none for data or for an unknown kind.
type Content struct {
	Change     *Change
	Grant      *GrantTerms
	Revocation *Revocation
	Cut        *Cut
}

// ValidEntry is an entry whose header is valid, and whose body matches it.
type ValidEntry struct {
	Entry
	Content
	Key      trie.Key
	Approval *Approval // its signatures are verified; nil if the entry has none beside its header
}

// IsData reports whether the entry is a batch of operations.
func (e ValidEntry) IsData() bool { return e.Key.Kind() == KindData }

// Author returns who signed a data entry.
func (e ValidEntry) Author() PeerKey { return PeerKey(e.Header[minHeaderBytes:]) }

// CheckEntry checks an entry's header and its body.
func CheckEntry(g *Genesis, e Entry) (ValidEntry, error) {
	content, err := Validate(g, e.Header)
	if err != nil {
		return ValidEntry{}, err
	}
	key, _ := e.Key()
	return CheckBody(g, ValidEntry{Entry: e, Key: key, Content: content})
}

// CheckBody checks a body against its valid header, and fills in the approval.
// That is no part of validity, since whoever relays an entry can swap its body.
func CheckBody(g *Genesis, e ValidEntry) (_ ValidEntry, err error) {
	isAdministered := e.Change != nil && e.Change.IsAdministered()
	switch {
	case e.IsData():
		err = checkOperations(e.Body, OperationsRootIn(e.Header))
	case e.Key.Kind() > KindCut: // no peer joins it, so its body means nothing
	case e.Grant != nil, isAdministered && g.Version() > 1, e.Revocation != nil && len(e.Body) > 0:
		e.Approval, err = g.verifyApproval(e.Key.ID(), e.Body)
	case len(e.Body) > 0:
		err = errors.New("an entry of its kind has no body")
	}
	return e, err
}

// ChangesOf returns the changes in a value. Their root names its configuration.
func ChangesOf(value trie.Trie) trie.Trie { return value.Below(firstOfKind(KindData)) }

// OfKind returns a value's entries of one kind.
func OfKind(value trie.Trie, kind byte) trie.Trie {
	return value.Below(firstOfKind(kind + 1)).Minus(value.Below(firstOfKind(kind)))
}

// RightsOf returns the entries of a value that say who may write: its grants, revocations and cuts.
func RightsOf(value trie.Trie) trie.Trie { return value.Minus(value.Below(firstOfKind(KindGrant))) }

func firstOfKind(kind byte) trie.Key { return trie.NewKey(kind, 0, Hash{}) }

func (g *Genesis) entryTag() string {
	if g.Version() > 1 {
		return tagEntryV2
	}
	return tagEntry
}

func (g *Genesis) startHeader(kind byte, height uint64) []byte {
	return binary.BigEndian.AppendUint64(append(tagged(g.entryTag(), g.network), kind), height)
}

// Validate decides whether a header is valid. It looks at nothing but the
// genesis and the header, because a replica is convicted for joining one that is not.
//
// In version 2 that means only well-formed and, for data, signed by its author. All authority is a matter of admission.
func Validate(g *Genesis, header []byte) (Content, error) {
	return validate(g, header, keys.PublicKey.Verify)
}

// authorCheck judges the signature of a data entry's author.
type authorCheck func(author keys.PublicKey, message []byte, signature keys.Signature) bool

func validate(g *Genesis, header []byte, isSigned authorCheck) (c Content, err error) {
	if len(header) > maxHeaderBytes {
		return c, fmt.Errorf("it has more than %d bytes", maxHeaderBytes)
	}
	r := layout.NewReader(header)
	r.Expect([]byte(g.entryTag()), errors.New("it is not an entry"))
	r.Expect(g.network[:], errOtherNetwork)
	kind, height := r.Byte(), r.Uint64()
	switch {
	case kind == KindData:
		g.readData(r, header, isSigned)
	case kind > KindCut && g.Version() > 1:
		r.Take(r.Len()) // valid, so that a later kind frames nobody
	case height != 0 || kind != KindChange && g.Version() == 1:
		r.Fail(fmt.Errorf("no entry has kind %d and height %d", kind, height))
	case kind == KindChange:
		c.Change = g.readChange(r, header)
	case kind == KindGrant:
		c.Grant = readGrantTerms(r)
	case kind == KindRevocation:
		c.Revocation = new(readRevocation(r))
	default:
		c.Cut = readCut(r)
	}
	return c, r.Finish()
}
