package signed

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

const (
	operationsRootOffset = minHeaderBytes + len(PeerKey{}) + len(Salt{})
	grantOffset          = operationsRootOffset + len(Hash{})

	// lastUnixMilli ends the year 9999. RFC 3339 cannot spell a later time, and a writer may claim any.
	lastUnixMilli = 253_402_300_799_999
)

// Author is who signs data entries.
type Author struct {
	Identity keys.Identity
	Grant    Grant // needed where writers are listed
}

// Salt makes an entry or a proposal unlike every other.
type Salt [16]byte

// NewEntry signs a batch of operations. The height is the size of the newest certified value that the
// author knows. On a network of version 2 the entry names one of the author's grants, and no time.
func (g *Genesis) NewEntry(author Author, height uint64, salt Salt, operations [][]byte) Entry {
	return NewEntryAt(g, author, 0, height, salt, operations)
}

// NewEntryAt is [Genesis.NewEntry] with the time by the author's clock, which version 1 leaves out.
func NewEntryAt(g *Genesis, author Author, unixMilli int64, height uint64, salt Salt, operations [][]byte) Entry {
	draft := Draft{UnixMilli: unixMilli, Height: height, Salt: salt, Operations: operations}
	if HasGrants(g) {
		draft.Grant = g.chooseGrant(author, operations)
	}
	return draft.Sign(g, author)
}

// Draft is a data entry before it is signed.
type Draft struct {
	Grant      Hash // its ID, where the network has grants
	UnixMilli  int64
	Height     uint64
	Salt       Salt
	Operations [][]byte
}

// Sign makes the entry.
func (d Draft) Sign(g *Genesis, author Author) Entry {
	public, root := author.Identity.Public(), OperationsRoot(d.Operations)
	header := g.startHeader(KindData, d.Height)
	header = append(append(append(header, public[:]...), d.Salt[:]...), root[:]...)
	switch {
	case g.Version() > 1:
		header = binary.BigEndian.AppendUint64(append(header, d.Grant[:]...), uint64(max(d.UnixMilli, 0)))
	case g.carriesGrants():
		header = append(header, author.Grant...)
	}
	sig := author.Identity.Sign(header)
	return Entry{Header: append(header, sig[:]...), Body: encodeOperations(d.Operations)}
}

// readData checks the rest of a data header.
func (g *Genesis) readData(r *layout.Reader, header []byte, isSigned authorCheck) {
	var author PeerKey
	r.Fill(author[:])
	r.Take(len(Salt{}) + len(Hash{}))
	switch {
	case g.Version() > 1:
		r.Take(len(Hash{}) + 8) // the grant and the time
	case g.carriesGrants():
		g.checkApprovalV1(r, g.grantMessage(author))
	}
	signed := header[:len(header)-r.Len()]
	var sig keys.Signature
	r.Fill(sig[:])
	if !isSigned(author, signed, sig) {
		r.Fail(errors.New("its author did not sign it"))
	}
}

// Authorship is who wrote a data entry. Version 1 has the key alone.
type Authorship struct {
	Key       PeerKey
	Grant     Hash  // its ID; zero where writers are open
	UnixMilli int64 // by the author's clock, and zero if it gave none. It is a claim, and no rule uses it
}

// AuthorshipOf reads a valid data header.
func AuthorshipOf(header []byte) Authorship {
	a := Authorship{Key: PeerKey(header[minHeaderBytes:])}
	if !IsVersion2(header) {
		return a
	}
	a.Grant = Hash(header[grantOffset:])
	if millis := binary.BigEndian.Uint64(header[grantOffset+len(Hash{}):]); millis <= lastUnixMilli {
		a.UnixMilli = int64(millis)
	}
	return a
}

// OperationsRootIn reads a valid data header.
func OperationsRootIn(header []byte) Hash { return Hash(header[operationsRootOffset:]) }

// IsVersion2 reports whether a header has the tag of that version.
func IsVersion2(header []byte) bool { return bytes.HasPrefix(header, []byte(tagEntryV2)) }
