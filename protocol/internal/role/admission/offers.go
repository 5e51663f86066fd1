package admission

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/trie"
)

// What one honest member has joined, the others must join too, or they would never agree. A hostile
// member could use that to move everyone's value for ever. So each member has an allowance between
// two certificates: what an honest one could bring, which is everybody's intakes. Beyond it, a member
// waits for a time that grows with its excess. One that keeps flooding outruns its own timer, and an
// honest one, which only passes on what it could not refuse, soon gets its turn.
const (
	offersPerMember  = 3 // each member's intake may open, close and open again before this peer hears of a certificate
	intakesPerMember = 2
	waitTicks        = 5 // for each whole allowance that a member has used or asks for

	floodingExcess = 4   // allowances, beyond which a member is named
	floodingTicks  = 200 // for how long
)

// Offer is a value that a member has signed or proposed.
type Offer struct {
	Root signed.Hash
	Keys []trie.Key // beyond the certified values that it names

	judged   bool
	admitted []trie.Key
}

// allowance is what one member has brought since the last certificate.
type allowance struct {
	learntSize uint64 // at that certificate
	waitFrom   uint64 // in ticks
	offers     int    // the values with new entries that it has shown
	lastRoot   signed.Hash
	entries    int  // those admitted
	tookPiece  bool // of a value that was too large

	floodingUntil uint64 // in ticks
}

// JoinOffer joins the entries of a member's value, or says which are needed first. If it needs
// nothing and is not whole, the member must wait. Drop the offer then, since members repeat themselves.
func (a *Admission) JoinOffer(from *contact.Contact, o *Offer) (need contact.Need, isWhole bool) {
	a.noteChangesOf(from.Key, o)
	missing := a.missingOf(o)
	if len(missing) == 0 {
		return contact.Need{}, true
	}
	if !o.judged {
		o.judged, o.admitted = true, a.admit(from.Key, o.Root, missing)
	}
	if rest := a.JoinVouched(a.ledger.Missing(o.admitted)); len(rest) > 0 {
		return contact.Need{Entries: rest, Vouched: true}, false
	}
	return contact.Need{}, len(a.ledger.Missing(missing)) == 0
}

// missingOf compares a large offer with the joined value as a trie. That skips the equal
// subtrees, where a search for each key would read a whole piece of a backlog from the disk.
func (a *Admission) missingOf(o *Offer) []trie.Key {
	if len(o.Keys) <= a.ledger.Limits().IntakeEntries {
		return a.ledger.Missing(o.Keys)
	}
	return trie.Of(o.Keys...).Minus(a.ledger.Joined()).Keys()
}

// admit charges a value's new entries to a member, and returns those that may be joined now.
func (a *Admission) admit(member signed.PeerKey, root signed.Hash, missing []trie.Key) []trie.Key {
	used := a.currentAllowance(member)
	if root != used.lastRoot {
		used.offers++
		used.lastRoot = root
	}
	unasked := 0 // one that is on its way was charged when it was asked for
	for _, key := range missing {
		if !a.contacts.IsAwaited(key) {
			unasked++
		}
	}
	limits, members := a.ledger.Limits(), len(a.ledger.Members())
	offersShare := float64(used.offers) / float64(offersPerMember*members)
	entriesShare := float64(used.entries+unasked) / float64(intakesPerMember*members*(1+limits.IntakeEntries))
	share := max(offersShare, entriesShare) / float64(limits.OpenIntakes)
	if share > floodingExcess {
		used.floodingUntil = a.now + floodingTicks
	}
	switch {
	case share <= 1 || unasked == 0:
	case float64(a.now-used.waitFrom) >= share*waitTicks:
		used.waitFrom = a.now
	case !used.tookPiece && offersShare <= 1:
		// While certificates are made without this member its timer starts again and again. So take
		// one intake's worth each time, and nothing that it holds is refused for good.
		used.tookPiece = true
		missing = missing[:min(len(missing), limits.IntakeEntries)]
		unasked = len(missing)
	default:
		return nil
	}
	used.entries += unasked
	return missing
}

// currentAllowance starts a member's count anew if the peer has learnt more since its last offer.
func (a *Admission) currentAllowance(member signed.PeerKey) *allowance {
	used, learntSize := a.allowances[member], a.ledger.Learnt().Size()
	if used == nil || used.learntSize != learntSize {
		fresh := &allowance{learntSize: learntSize, waitFrom: a.now}
		if used != nil {
			fresh.floodingUntil = used.floodingUntil
		}
		used = fresh
		a.allowances[member] = used
	}
	return used
}

// Flooding lists the members that have lately brought far more than an honest one could.
func (a *Admission) Flooding() (flooding []signed.ReplicaID) {
	for _, member := range a.ledger.Members() {
		if used := a.allowances[member.PeerKey]; used != nil && a.now < used.floodingUntil {
			flooding = append(flooding, member.ID)
		}
	}
	return flooding
}
