package signed

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// In version 1 an approval is part of a header: for each signer, its place in the genesis and its signature.
// There are exactly as many as the threshold, in order, so that nobody can make a variant by dropping or moving one.

func (g *Genesis) encodeApprovalV1(signatures []Endorsement) (approval []byte) {
	for place, administrator := range g.charter.Administrators {
		i := slices.IndexFunc(signatures, func(e Endorsement) bool { return e.Administrator == administrator })
		if i >= 0 {
			approval = append(append(approval, byte(place)), signatures[i].Signature[:]...)
		}
	}
	return approval
}

func (g *Genesis) checkApprovalV1(r *layout.Reader, message []byte) {
	previous := -1
	for range g.charter.Threshold {
		var sig keys.Signature
		place := int(r.Byte())
		r.Fill(sig[:])
		if place <= previous || place >= len(g.charter.Administrators) || !g.charter.Administrators[place].Verify(message, sig) {
			r.Fail(errors.New("it lacks the administrators' signatures"))
			return
		}
		previous = place
	}
}

func (g *Genesis) grantMessage(author PeerKey) []byte {
	return append(tagged(tagGrant, g.network), author[:]...)
}

// carriesGrants reports whether each data header and each input has a grant in it.
func (g *Genesis) carriesGrants() bool { return g.Version() == 1 && g.charter.Writers == ListedWriters }

// SignsValidEntries reports whether the author's entries would be valid. It tries one out,
// because a replica that joined an invalid entry of its own would be a forger.
func SignsValidEntries(g *Genesis, author Author) bool {
	_, err := Validate(g, g.NewEntry(author, 0, Salt{}, nil).Header)
	return err == nil
}
