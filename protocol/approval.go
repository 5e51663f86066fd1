package protocol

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

func (g *Genesis) approve(message []byte, administrators []keys.Identity) ([]byte, error) {
	var places []int
	signers := map[int]keys.Identity{}
	for _, administrator := range administrators {
		place := slices.Index(g.charter.Administrators, administrator.Public())
		if place < 0 {
			return nil, fmt.Errorf("%s is no administrator of this network", administrator.Public())
		}
		places, signers[place] = append(places, place), administrator
	}
	if len(signers) < g.charter.Threshold {
		return nil, fmt.Errorf("%d administrators signed, and the genesis needs %d", len(signers), g.charter.Threshold)
	}
	slices.Sort(places)
	var approval []byte
	for _, place := range slices.Compact(places)[:g.charter.Threshold] {
		sig := signers[place].Sign(message)
		approval = append(append(approval, byte(place)), sig[:]...)
	}
	return approval, nil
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

// NewGrant signs a grant for author.
func (g *Genesis) NewGrant(author PeerKey, administrators ...keys.Identity) (Grant, error) {
	return g.approve(g.grantMessage(author), administrators)
}

func (g *Genesis) grantMessage(author PeerKey) []byte {
	return append(tagged(tagGrant, g.network), author[:]...)
}
