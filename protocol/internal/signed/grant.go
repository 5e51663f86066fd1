package signed

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/rala-project/rala/protocol/internal/layout"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/trie"
)

// Grant lets an author write to a network whose writers are listed. It comes from a [Motion].
// On a network of version 2 a peer needs none: it also finds its grants in the value.
type Grant []byte

// GrantTerms is what a grant says on a network of version 2.
type GrantTerms struct {
	Key PeerKey `json:"key"`
	// Generation tells a key's grants from those that it had before a revocation.
	Generation uint32        `json:"generation"`
	Name       string        `json:"name"`   // grants of one name are one writer; may be empty
	Scopes     []scope.Scope `json:"scopes"` // none in a read-only grant
}

func (t *GrantTerms) check() error {
	if t.Key == (PeerKey{}) {
		return errors.New("its key is missing")
	}
	if err := CheckName(t.Name); err != nil {
		return err
	}
	return scope.Check(t.Scopes)
}

// CheckName is for the name of a writer or of a replica, which may be empty.
func CheckName(name string) error {
	switch {
	case len(name) > maxNameBytes:
		return fmt.Errorf("a name has %d bytes, and the limit is %d", len(name), maxNameBytes)
	case !utf8.ValidString(name):
		return fmt.Errorf("the name %q is not UTF-8", name)
	}
	return nil
}

func (t *GrantTerms) appendTo(data []byte) []byte {
	data = layout.AppendSized(RevocationOf(t).appendTo(data), []byte(t.Name))
	data = append(data, byte(len(t.Scopes)))
	for _, s := range t.Scopes {
		data = layout.AppendSized(append(data, flagByte(s.AddOnly)), []byte(s.Prefix))
	}
	return data
}

func flagByte(set bool) byte {
	if set {
		return 1
	}
	return 0
}

func readGrantTerms(r *layout.Reader) *GrantTerms {
	holder := readRevocation(r)
	t := &GrantTerms{Key: holder.Key, Generation: holder.Generation, Name: string(r.Sized()), Scopes: []scope.Scope{}}
	for range r.Count(scope.MaxScopes, "scopes") {
		right := r.Byte()
		if right > 1 {
			r.Fail(fmt.Errorf("no right has the number %d", right))
		}
		t.Scopes = append(t.Scopes, scope.Scope{AddOnly: right == 1, Prefix: string(r.Sized())})
	}
	if err := t.check(); err != nil {
		r.Fail(err)
	}
	return t
}

// NewGrantEntry returns the entry of a grant, without its approval.
func NewGrantEntry(g *Genesis, t *GrantTerms) Entry {
	return Entry{Header: t.appendTo(g.startHeader(KindGrant, 0))}
}

// GrantKey returns the trie key of the grant that has this ID.
func GrantKey(id Hash) trie.Key { return trie.NewKey(KindGrant, 0, id) }

// FoundingGrants returns the grants in the genesis. They have IDs like any other, need no approval, and are in no value.
func FoundingGrants(g *Genesis) []ValidEntry { return g.grants }

// FoundingGrant returns the grant in the genesis that has this ID, or nil.
func FoundingGrant(g *Genesis, id Hash) *GrantTerms { return g.grantsByID[id] }

// PackGrants makes the [Grant] of version 2 that holds these entries. One without its approval serves if the network has it already.
func PackGrants(entries ...Entry) (grant Grant) {
	for _, e := range entries {
		grant = layout.AppendSized(layout.AppendSized(grant, e.Header), e.Body)
	}
	return grant
}

// UnpackGrants returns the well-formed grants for an author's key in its [Grant]. It does not check their approvals.
func UnpackGrants(g *Genesis, author Author) (grants []ValidEntry) {
	for r := layout.NewReader(author.Grant); r.Len() > 0; {
		entry := Entry{Header: r.Sized(), Body: r.Sized()}
		content, err := Validate(g, entry.Header)
		if err == nil && content.Grant != nil && content.Grant.Key == author.Identity.Public() {
			key, _ := entry.Key()
			grants = append(grants, ValidEntry{Entry: entry, Key: key, Content: content})
		}
	}
	return grants
}

// chooseGrant returns the ID of an author's first grant that covers a batch or, so that the refusal names the scope, of any.
func (g *Genesis) chooseGrant(author Author, operations [][]byte) (id Hash) {
	for _, e := range slices.Concat(UnpackGrants(g, author), g.grants) {
		if e.Grant.Key != author.Identity.Public() {
			continue
		}
		if scope.CheckBatch(e.Grant.Scopes, operations) == nil {
			return e.Key.ID()
		}
		id = e.Key.ID()
	}
	return id
}

// Revocation ends all the grants of one key and generation, even those that are still in a motion file.
type Revocation struct {
	Key        PeerKey `json:"key"`
	Generation uint32  `json:"generation"`
}

// RevocationOf returns the revocation that would end a grant.
func RevocationOf(t *GrantTerms) Revocation { return Revocation{t.Key, t.Generation} }

func (r Revocation) appendTo(data []byte) []byte {
	return binary.BigEndian.AppendUint32(append(data, r.Key[:]...), r.Generation)
}

func readRevocation(r *layout.Reader) (revocation Revocation) {
	r.Fill(revocation.Key[:])
	revocation.Generation = r.Uint32()
	return revocation
}

// NewRevocationEntry returns the entry of a revocation, without an approval. It needs none if its ground is an eviction.
func NewRevocationEntry(g *Genesis, r Revocation) Entry {
	return Entry{Header: r.appendTo(g.startHeader(KindRevocation, 0))}
}

// RevocationKey follows from the key and the generation alone, so a receipt can show that a grant is not revoked.
func RevocationKey(g *Genesis, r Revocation) trie.Key {
	key, _ := NewRevocationEntry(g, r).Key()
	return key
}

// Cut says where a revoked writer's history ends: its entries in this certified value count, unless they were dormant there.
type Cut struct {
	Revocation
	Root Hash
	Size uint64
}

// NewCutEntry returns the entry of a cut. It has no author and no salt, so peers that race make the same entry.
func NewCutEntry(g *Genesis, c Cut) Entry {
	header := append(c.appendTo(g.startHeader(KindCut, 0)), c.Root[:]...)
	return Entry{Header: binary.BigEndian.AppendUint64(header, c.Size)}
}

func readCut(r *layout.Reader) *Cut {
	c := &Cut{Revocation: readRevocation(r)}
	r.Fill(c.Root[:])
	c.Size = r.Uint64()
	return c
}
