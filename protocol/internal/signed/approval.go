package signed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/layout"
)

// An approval is the administrators' signatures on a message: for each, its
// place in the genesis and its signature. There are exactly as many as the
// threshold, in order, so that nobody can make a variant by dropping or moving one.

// endorse adds an administrator's signature, unless it is there.
func endorse(signatures []Endorsement, message []byte, administrator keys.Identity) []Endorsement {
	if slices.ContainsFunc(signatures, func(e Endorsement) bool { return e.Administrator == administrator.Public() }) {
		return signatures
	}
	return append(slices.Clone(signatures), Endorsement{administrator.Public(), administrator.Sign(message)})
}

func (g *Genesis) checkEndorsements(message []byte, signatures []Endorsement) error {
	for i, e := range signatures {
		switch {
		case !slices.Contains(g.charter.Administrators, e.Administrator):
			return fmt.Errorf("the key %s is no administrator of this network", e.Administrator)
		case !e.Administrator.Verify(message, e.Signature):
			return fmt.Errorf("the signature of administrator %.8s does not match, so it was damaged or edited", e.Administrator)
		case slices.ContainsFunc(signatures[:i], func(other Endorsement) bool { return other.Administrator == e.Administrator }):
			return fmt.Errorf("administrator %.8s stands twice", e.Administrator)
		}
	}
	return nil
}

// approval encodes signatures that have been checked.
func (g *Genesis) approval(signatures []Endorsement) (approval []byte, err error) {
	if len(signatures) < g.charter.Threshold {
		return nil, fmt.Errorf("%d administrators signed, and the genesis needs %d", len(signatures), g.charter.Threshold)
	}
	for place, administrator := range g.charter.Administrators {
		i := slices.IndexFunc(signatures[:g.charter.Threshold], func(e Endorsement) bool { return e.Administrator == administrator })
		if i >= 0 {
			approval = append(append(approval, byte(place)), signatures[i].Signature[:]...)
		}
	}
	return approval, nil
}

func (g *Genesis) approve(message []byte, administrators []keys.Identity) ([]byte, error) {
	var signatures []Endorsement
	for _, administrator := range administrators {
		signatures = endorse(signatures, message, administrator)
	}
	if err := g.checkEndorsements(message, signatures); err != nil {
		return nil, err
	}
	return g.approval(signatures)
}

func (g *Genesis) checkApproval(r *layout.Reader, message []byte) {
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

// Grant lets one author write to a network whose writers are listed.
type Grant []byte

func (g *Genesis) grantMessage(author PeerKey) []byte {
	return append(tagged(tagGrant, g.network), author[:]...)
}

// MayWrite reports whether the author's entries would be valid. It tries one out,
// because a replica that joined an invalid entry of its own would be a forger.
func MayWrite(g *Genesis, author Author) bool {
	_, err := Validate(g, g.NewEntry(author, 0, Salt{}, nil).Header)
	return err == nil
}
