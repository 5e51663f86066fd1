package signed

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/trie"
)

// The kinds of entry. Changes sort first, so one subtree holds them all.
const (
	KindChange byte = 0
	KindData   byte = 1
)

const (
	kindOffset     = len(tagEntry) + len(Hash{})
	minHeaderBytes = kindOffset + 1 + 8
	maxHeaderBytes = 16 << 10

	operationsRootOffset = minHeaderBytes + len(PeerKey{}) + len(Salt{})
)

var errOtherNetwork = errors.New("it is for another network")

// Entry is an element of the lattice: a batch of operations, or a change of
// the configuration.
type Entry struct {
	Header []byte // with its signatures: all that the entry's ID commits to
	Body   []byte // the operations; empty in a change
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

// ValidEntry is an entry whose header is valid, and whose body matches it.
type ValidEntry struct {
	Entry
	Key    trie.Key
	Change *Change // nil in a data entry
}

// Author returns who signed a data entry.
func (e ValidEntry) Author() PeerKey { return PeerKey(e.Header[minHeaderBytes:]) }

// CheckEntry checks an entry's header and its body.
func CheckEntry(g *Genesis, e Entry) (ValidEntry, error) {
	content, err := Validate(g, e.Header)
	if err != nil {
		return ValidEntry{}, err
	}
	if err := content.CheckBody(e.Body); err != nil {
		return ValidEntry{}, err
	}
	key, _ := e.Key()
	return ValidEntry{e, key, content.Change}, nil
}

// ChangesOf returns the changes in a value. Their root names its configuration.
func ChangesOf(value trie.Trie) trie.Trie {
	return value.Below(trie.NewKey(KindData, 0, Hash{}))
}

func (g *Genesis) startHeader(kind byte, height uint64) []byte {
	return binary.BigEndian.AppendUint64(append(tagged(tagEntry, g.network), kind), height)
}

// Author is who signs data entries.
type Author struct {
	Identity keys.Identity
	Grant    Grant // needed where writers are listed
}

// Salt makes an entry or a proposal unlike every other.
type Salt [16]byte

// NewEntry signs a batch of operations. The height is the size of the newest
// certified value that the author knows.
func (g *Genesis) NewEntry(author Author, height uint64, salt Salt, operations [][]byte) Entry {
	public, root := author.Identity.Public(), operationsRoot(operations)
	header := g.startHeader(KindData, height)
	header = append(append(append(header, public[:]...), salt[:]...), root[:]...)
	if g.charter.Writers == ListedWriters {
		header = append(header, author.Grant...)
	}
	sig := author.Identity.Sign(header)
	return Entry{Header: append(header, sig[:]...), Body: encodeOperations(operations)}
}

// Content is what a valid header says.
type Content struct {
	Change         *Change // nil in a data entry
	operationsRoot Hash
}

// Validate decides whether a header is valid. It looks at nothing but the
// genesis and the header, because a replica is convicted for joining one that is not.
func Validate(g *Genesis, header []byte) (c Content, err error) {
	r := layout.NewReader(header)
	r.Expect([]byte(tagEntry), errors.New("it is not an entry"))
	r.Expect(g.network[:], errOtherNetwork)
	kind, height := r.Byte(), r.Uint64()
	switch {
	case kind == KindData:
		c.operationsRoot = g.readData(r, header)
	case kind == KindChange && height == 0:
		c.Change = g.readChange(r, header)
	default:
		r.Fail(fmt.Errorf("no entry has kind %d and height %d", kind, height))
	}
	return c, r.Finish()
}

// readData checks the rest of a data header, and returns the root of its operations.
func (g *Genesis) readData(r *layout.Reader, header []byte) (root Hash) {
	var author PeerKey
	r.Fill(author[:])
	r.Take(len(Salt{}))
	r.Fill(root[:])
	if g.charter.Writers == ListedWriters {
		g.checkApproval(r, g.grantMessage(author))
	}
	signed := header[:len(header)-r.Len()]
	var sig keys.Signature
	r.Fill(sig[:])
	if !author.Verify(signed, sig) {
		r.Fail(errors.New("its author did not sign it"))
	}
	return root
}
