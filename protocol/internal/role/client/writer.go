package client

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/scope"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// presentTicks is how often a peer shows the members a grant of its own that is not certified yet.
const presentTicks = 20

// writer is who the client writes as.
type writer struct {
	signed.Author
	isValid   bool                // its entries would be. In version 1 that takes its grant
	presented []signed.ValidEntry // in version 2, its grants that came from a motion
	clock     func() (unixMilli int64)
}

// Denial says why the peer's grants do not allow a write. It matches [ErrNoGrant] too.
type Denial struct{ Why error }

func (d Denial) Error() string   { return d.Why.Error() }
func (d Denial) Unwrap() []error { return []error{d.Why, ErrNoGrant} }

// KnowsNoGrant reports whether a write was denied for want of any grant.
func KnowsNoGrant(denial error) bool {
	_, hasReason := errors.AsType[Denial](denial)
	return !hasReason || errors.Is(denial, admission.ErrUnknownGrant)
}

func isDenial(err error) bool {
	reasons := []error{admission.ErrUnknownGrant, ledger.ErrRevoked, ledger.ErrEvicted, scope.ErrOutside, signed.ErrFormerAdministration}
	return slices.ContainsFunc(reasons, func(reason error) bool { return errors.Is(err, reason) })
}

func (c *Client) setAuthor(author signed.Author) {
	g := c.ledger.Genesis()
	c.author.Author, c.author.isValid, c.author.presented = author, signed.SignsValidEntries(g, author), nil
	for _, unchecked := range signed.UnpackGrants(g, author) {
		if e, err := signed.CheckEntry(g, unchecked.Entry); err == nil && signed.HasGrants(g) {
			c.author.presented = append(c.author.presented, e)
		}
	}
}

// SetClock gives the client a time to put in its entries.
func (c *Client) SetClock(clock func() (unixMilli int64)) { c.author.clock = clock }

// Author returns who the client writes as, and whether that author may write anything.
func (c *Client) Author() (author signed.Author, mayWrite bool) {
	_, err := c.chooseGrant(nil)
	return c.author.Author, err == nil
}

// CheckWrite says why the author's grants do not allow a batch.
func (c *Client) CheckWrite(operations [][]byte) error {
	_, err := c.chooseGrant(operations)
	return err
}

// AcceptGrant stores a grant if the author needs one and this is its own, and reports whether it may write now.
func (c *Client) AcceptGrant(grant signed.Grant) bool {
	before, mayWrite := c.Author()
	if mayWrite {
		return true
	}
	c.setAuthor(signed.Author{Identity: before.Identity, Grant: grant})
	_, mayWrite = c.Author()
	if mayWrite {
		c.ledger.SetOwnGrant(grant)
	} else {
		c.setAuthor(before)
	}
	return mayWrite
}

// chooseGrant returns the ID of a grant in force that covers a whole batch. It is zero where entries name none.
func (c *Client) chooseGrant(operations [][]byte) (signed.Hash, error) {
	if !c.author.isValid {
		return signed.Hash{}, ErrNoGrant
	}
	if !signed.HasGrants(c.ledger.Genesis()) {
		return signed.Hash{}, nil
	}
	var ended error
	var inForce [][]scope.Scope
	fits := func(terms *signed.GrantTerms, notInForce error) bool {
		if notInForce != nil {
			ended = notInForce
			return false
		}
		inForce = append(inForce, terms.Scopes)
		return scope.CheckBatch(terms.Scopes, operations) == nil
	}
	var chosen *ledger.Grant
	for _, grant := range c.ledger.GrantsOf(c.author.Identity.Public()) {
		// A later generation is certified just before the earlier is revoked, so a writer that is narrowed moves on in time.
		isBetter := chosen == nil || grant.Generation > chosen.Generation && c.ledger.IsGrantCertified(grant)
		if isBetter && fits(grant.GrantTerms, c.ledger.CheckInForce(grant)) {
			chosen = grant
		}
	}
	if chosen != nil {
		return chosen.ID, nil
	}
	for _, e := range c.author.presented {
		if c.ledger.Grant(e.Key.ID()) == nil && fits(e.Grant, c.admission.CheckDoor(e)) {
			return e.Key.ID(), nil
		}
	}
	return signed.Hash{}, explainDenial(inForce, ended, operations)
}

func explainDenial(inForce [][]scope.Scope, ended error, operations [][]byte) error {
	switch {
	case len(inForce) > 0:
		split := fmt.Errorf("the batch is %w: no one grant covers all of it, so write it in parts", scope.ErrOutside)
		return Denial{cmp.Or(scope.CheckBatch(slices.Concat(inForce...), operations), split)}
	case errors.Is(ended, signed.ErrFormerAdministration):
		return Denial{fmt.Errorf("this node's grant was never submitted, and %w", ended)}
	case ended != nil:
		return Denial{ended}
	}
	return ErrNoGrant
}

// isUsable reports whether an entry under a chosen grant would be admissible here. A presented grant may not be joined yet.
func (c *Client) isUsable(grant signed.Hash) bool {
	return grant == signed.Hash{} || c.ledger.Grant(grant) != nil
}

// uncertifiedGrants lists the presented grants that the members may lack, and would take.
func (c *Client) uncertifiedGrants() (grants []signed.ValidEntry) {
	for _, e := range c.author.presented {
		if !c.ledger.Learnt().Has(e.Key) && c.admission.CheckDoor(e) == nil {
			grants = append(grants, e)
		}
	}
	return grants
}

// followPresentedGrants drops one that can never be admissible. A member joins its own. Any other peer waits until the members
// have, since it may not know yet that the grant's administrators were replaced.
func (c *Client) followPresentedGrants() {
	for _, e := range c.uncertifiedGrants() {
		switch {
		case c.ledger.Grant(e.Key.ID()) != nil:
		case c.admission.CheckEverAdmissible(e) != nil:
			c.author.presented = slices.DeleteFunc(c.author.presented, func(other signed.ValidEntry) bool { return other.Key == e.Key })
			c.chooseGrantsAgain()
		case c.isMember():
			_, _ = c.Introduce(e.Entry) // it fails only while the grant awaits its history
		}
	}
}

// GrantsToPresent returns the entries of the author's uncertified grants.
func (c *Client) GrantsToPresent() (entries []signed.Entry) {
	for _, e := range c.uncertifiedGrants() {
		entries = append(entries, e.Entry)
	}
	return entries
}

// PresentGrants shows a peer those. They take the way of the proposals, which are dropped without them where readers are listed.
func (c *Client) PresentGrants(to signed.PeerKey) {
	if entries := c.GrantsToPresent(); len(entries) > 0 {
		c.out.SendToAnyone(wire.RouteRounds, to, &wire.Message{Entries: entries})
	}
}

func (c *Client) presentGrantsAgain() {
	if c.now%presentTicks != 0 || len(c.uncertifiedGrants()) == 0 {
		return
	}
	for _, contact := range c.contacts.All() {
		if contact.Connected {
			c.PresentGrants(contact.Key)
		}
	}
}

// signEntry signs a batch under a grant that covers it.
func (c *Client) signEntry(grant signed.Hash, operations [][]byte) signed.ValidEntry {
	draft := signed.Draft{Grant: grant, Height: c.ledger.LargestSize(), Salt: c.newSalt(), Operations: operations}
	if c.author.clock != nil {
		draft.UnixMilli = c.author.clock()
	}
	e := signed.ValidEntry{Entry: draft.Sign(c.ledger.Genesis(), c.author.Author)}
	e.Key, _ = e.Entry.Key()
	return e
}
