// Package catchup is the role that makes gossip reliable. It asks each contact in turn for the
// certificates and proofs that this peer lacks, in pages, and answers the same question from others.
// It also serves entries by key, and the archive for an audit.
//
// The question is a survey. It sums up the sender's certificates below positions that lie ever
// further back, and the answer starts at the last position where the two peers agree. Beyond that
// position it sums them up in ranges, and the answer skips those that are equal.
//
// The role owns the state of the survey with each contact. It only reads the ledger: what a page
// brings goes to the other roles, like any other message. It tells the replica which peers have said
// what that one signed last. It keeps four invariants:
//
//   - Every connected contact is surveyed again and again. So what one honest peer has learnt
//     reaches all, even if gossip drops everything.
//   - What is sent is in proportion to what differs, however long ago the histories parted.
//   - One page from a contact is under way at a time. The next is asked for once the last is learnt.
//   - Nothing about a survey is stored. So it resumes after a crash, and with any other peer.
package catchup

import (
	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/replica"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

const (
	turnTicks     = 5  // between two surveys, which go to the contacts in turn
	memberTicks   = 40 // between two surveys of each member, in a crowd
	crowdContacts = 40 // with more than these, a member's turn would come too seldom
)

// CatchUp is the role's state.
type CatchUp struct {
	ledger   *ledger.Ledger
	contacts *contact.Table
	out      *outbox.Outbox
	witness  *witness.Witness
	replica  *replica.Replica
	self     signed.PeerKey
	now      uint64 // in ticks

	surveys map[*contact.Contact]survey
	turn    int // the index of the contact that had the last turn

	inquiry uint64         // counts the calls of AskAfresh
	grants  []signed.Entry // that each survey presents
}

// survey is how far this peer has come in asking one contact.
type survey struct {
	open     bool
	deadline uint64    // in ticks
	again    bool      // something turned out to be missing while it was open
	from     trie.Key  // where the last request started
	end      trie.Key  // the position after every certificate that was held when the last request left
	next     *trie.Key // where to go on, once the last page is learnt
	answered bool      // at least once since the contact connected

	// Where readers are listed.
	service                       Service
	askedInquiry, answeredInquiry uint64   // of the last request, and of the last one that was answered
	proven                        trie.Key // the contact has shown that it knows the certificates below this position
}

// New returns the role for the peer that has this key.
func New(l *ledger.Ledger, contacts *contact.Table, out *outbox.Outbox, w *witness.Witness, r *replica.Replica, self signed.PeerKey) *CatchUp {
	return &CatchUp{ledger: l, contacts: contacts, out: out, witness: w, replica: r, self: self, surveys: map[*contact.Contact]survey{}}
}

// Tick gives up on the surveys that got no answer, and starts those whose turn has come.
func (u *CatchUp) Tick() {
	u.now++
	for c, s := range u.surveys {
		switch {
		case u.contacts.Find(c.Key) != c:
			delete(u.surveys, c)
		case s.open && u.now >= s.deadline && !c.HasUnfinishedPage():
			s.open, s.next = false, nil
			u.surveys[c] = s
		}
	}
	all := u.contacts.All()
	if u.now%turnTicks == 0 && len(all) > 0 {
		u.turn = (u.turn + 1) % len(all)
		u.startIfIdle(all[u.turn])
	}
	if u.now%memberTicks == 0 && len(all) > crowdContacts {
		for _, c := range all {
			if u.ledger.IsMember(c.Key) {
				u.startIfIdle(c)
			}
		}
	}
}

func (u *CatchUp) startIfIdle(c *contact.Contact) {
	if c.Connected && !u.IsOpen(c) {
		u.Start(c)
	}
}

// IsOpen reports whether the peer expects a page from a contact.
func (u *CatchUp) IsOpen(c *contact.Contact) bool { return u.surveys[c].open }

// Connected starts afresh with a contact, which may have restarted.
func (u *CatchUp) Connected(c *contact.Contact) {
	delete(u.surveys, c)
	u.Start(c)
}

// Start surveys a contact now or, if a survey is open, once that is over.
func (u *CatchUp) Start(c *contact.Contact) {
	s := u.surveys[c]
	s.again = s.open
	u.surveys[c] = s
	if !s.open {
		u.requestPage(c, trie.Key{})
	}
}

// Continue asks a contact for the next page if the last one is learnt, or starts the survey that was put off.
func (u *CatchUp) Continue(c *contact.Contact) {
	switch s := u.surveys[c]; {
	case s.next != nil && !c.HasUnfinishedPage():
		// The contact chose that position, and summing up the history after it reads the disk.
		u.contacts.ChargeReadsTo(c)
		if !u.ledger.ShouldPause() {
			u.requestPage(c, *s.next)
		}
		u.contacts.ChargeReadsTo(nil)
	case s.again && !s.open:
		u.Start(c)
	}
}

func (u *CatchUp) requestPage(c *contact.Contact, from trie.Key) {
	s, summary := u.surveys[c], u.summarise(c, from)
	summary.TakesPieces = true
	if own := u.replica.ID(); own != (signed.ReplicaID{}) && !s.answered {
		summary.Recall = &own
	}
	s.open, s.next, s.askedInquiry = true, nil, u.inquiry
	s.deadline, s.from, s.end = u.now+contact.PatienceTicks, from, endOfPositions(u.ledger.Positions())
	u.surveys[c] = s
	u.out.Send(wire.RouteCatchUp, c.Key, &wire.Message{Entries: u.grants, Survey: wire.NewSurvey(summary)})
}

// OnPage takes the answer to an open survey. Call it before the page's certificates are learnt.
func (u *CatchUp) OnPage(from *contact.Contact, m *wire.Message) {
	u.replica.RecalledBy(from.Key)
	s := u.surveys[from]
	s.answered, s.next = true, wire.NextPage(m.Page)
	s.service, s.answeredInquiry = Served, s.askedInquiry
	if wire.SaysUnlisted(m.Page) {
		s.service = Refused
	}
	if s.next != nil && s.next.Compare(s.from) <= 0 {
		s.next = nil // or a contact could have the same page asked for again and again
	}
	if last := len(m.Decisions) - 1; last >= 0 && u.cameFromAnother(m.Decisions[last], s) {
		s.next = nil
	}
	s.open = s.next != nil
	u.surveys[from] = s
}

// cameFromAnother reports whether the peer has learnt a decision since it asked for it.
// Another contact is then bringing the same pages faster, and the rest can be left to that one.
func (u *CatchUp) cameFromAnother(d signed.Decision, s survey) bool {
	first := &d.Certificate[0]
	return u.ledger.IsCertified(first) && ledger.Position(first).Compare(s.end) >= 0
}
