// Package learner is the role that checks other peers' decisions, and learns certificates.
// Every certificate, those that the peer's client makes too, enters the ledger here.
//
// It owns no state: a decision that cannot be learnt yet waits with its sender's contact.
// It may add certificates to the ledger, have their entries admitted, and start catch-up. It keeps three invariants:
//
//   - A certificate is learnt only with a quorum, and only once all its entries are joined.
//   - Whether a certificate is valid does not depend on who is accused, or on what this peer
//     proposed. So all peers learn the same ones, in whatever order they get them.
//   - The witness compares every statement of every learnt certificate with its signer's others.
//     So a fork yields a proof even if the latest certificates of its branches share no signer:
//     the culprit signed the two at which they parted.
package learner

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/catchup"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
	"github.com/rala-project/rala/protocol/trie"
)

// Learner is what the role works with.
type Learner struct {
	ledger    *ledger.Ledger
	contacts  *contact.Table
	witness   *witness.Witness
	admission *admission.Admission
	catchUp   *catchup.CatchUp
}

// New returns the role for a ledger.
func New(l *ledger.Ledger, contacts *contact.Table, w *witness.Witness, a *admission.Admission, u *catchup.CatchUp) *Learner {
	return &Learner{ledger: l, contacts: contacts, witness: w, admission: a, catchUp: u}
}

// arrival is a decision from another peer, on its way to being learnt.
type arrival struct {
	signed.Decision
	from   *contact.Contact
	via    contact.Via
	chains []*signed.KeyChain // one for each statement
	valid  bool               // its certificate is, whether or not its entries are here

	assembly *contact.Assembly // while its value is only an outline
}

// OnDecision learns a decision now, or once what it rests on has been fetched. It reports
// whether the certificate is already known to be valid.
func (l *Learner) OnDecision(from *contact.Contact, d signed.Decision, sent wire.Chains, via contact.Via) (valid bool) {
	a := &arrival{Decision: d, from: from, via: via, chains: make([]*signed.KeyChain, len(d.Certificate))}
	for i := range d.Certificate {
		a.chains[i] = l.witness.FindChain(&d.Certificate[i], sent)
		if a.chains[i] == nil {
			if via != contact.ViaPage { // a page has every chain
				l.catchUp.Start(from)
			}
			return false
		}
	}
	if root := d.Certificate[0].Root; via == contact.ViaPage && signed.IsOutline(d.Value, root) {
		a.assembly = &contact.Assembly{Root: root}
	}
	l.contacts.Run(from, &contact.Task{
		Bytes: wire.DecisionBytes(d), ReadsHistory: true, Via: via, Assembly: a.assembly,
		Attempt: func() (contact.Need, error) { return l.attempt(a) },
	})
	return a.valid
}

// attempt learns a decision, or says what it needs first.
func (l *Learner) attempt(a *arrival) (contact.Need, error) {
	first := &a.Certificate[0]
	base, _, hasBase := l.ledger.RebuildAnchors(first.Base)
	if !hasBase || !slices.ContainsFunc(a.Certificate, func(s signed.Statement) bool { return l.ledger.Names(s.Replica) }) {
		return contact.Need{History: true}, nil
	}
	if a.assembly != nil {
		if need, err := l.assemble(a, base); err != nil || !need.IsEmpty() {
			return need, err
		}
	}
	value, hasAnchors := l.ledger.RebuildSigned(a.Value)
	if !hasAnchors {
		return contact.Need{History: true}, nil
	}
	if err := signed.CheckValue(first, value); err != nil {
		return contact.Need{}, err
	}
	for i := range a.Certificate {
		// An omission from this peer's own proposal convicts the signer. It does not void the certificate, since others will learn that.
		l.witness.AccuseIfOmitsOrForges(witness.Vote{Statement: &a.Certificate[i], Chain: a.chains[i], Value: value}, a.from.Forged())
	}
	if !value.Covers(base) {
		return contact.Need{}, errors.New("a certificate omits its base")
	}
	// The quorum depends on the changes alone, so the data is fetched only for a valid certificate.
	if need, err := l.joinChanges(a.Certificate, base, value); err != nil || !need.IsEmpty() {
		return need, err
	}
	if err := l.checkQuorum(a.Certificate, base, value); err != nil {
		return contact.Need{}, err
	}
	a.valid = true
	if missing := l.admission.JoinVouched(value.Minus(l.ledger.Joined()).Keys()); len(missing) > 0 {
		return contact.Need{Entries: missing, Vouched: true, Holder: l.holderOf(a)}, nil
	}
	if !l.ledger.IsCertified(first) {
		l.StoreChecked(a.Certificate, a.chains, value, a.Value.Anchors)
	}
	return contact.Need{}, nil
}

// joinChanges joins those of a value's changes that are at hand, and says which are needed.
func (l *Learner) joinChanges(certificate signed.Certificate, base, value trie.Trie) (contact.Need, error) {
	newChanges := signed.ChangesOf(value).Minus(signed.ChangesOf(l.ledger.Joined()))
	if newChanges.Size() > 0 && !l.mayBringChanges(certificate, base) {
		return contact.Need{}, errNoQuorum
	}
	return contact.Need{Entries: l.admission.JoinVouched(newChanges.Keys()), Vouched: true}, nil
}

var errNoQuorum = errors.New("a certificate has no quorum, or the wrong period")

func signersOf(certificate signed.Certificate) signed.Signers {
	signers := signed.Signers{}
	for i := range certificate {
		signers[certificate[i].Replica] = true
	}
	return signers
}

// mayBringChanges reports whether a certificate has the part of its quorum that its base alone shows. Its changes are joined
// before the rest can be checked, so without this, former administrators could get one in under a single retired key.
func (l *Learner) mayBringChanges(certificate signed.Certificate, base trie.Trie) bool {
	return !l.needsQuorumOf(base) || l.ledger.IsQuorum(base, base, signersOf(certificate))
}

// needsQuorumOf is false where administrators cannot be replaced, and for a base that has no member.
func (l *Learner) needsQuorumOf(base trie.Trie) bool {
	return l.ledger.Genesis().Version() > 1 && len(l.ledger.Configuration(base).Members()) > 0
}

func (l *Learner) checkQuorum(certificate signed.Certificate, base, value trie.Trie) error {
	config, signers := l.ledger.Configuration(value), signersOf(certificate)
	if certificate[0].Period != config.Period() || !l.ledger.IsQuorum(base, value, signers) {
		return errNoQuorum
	}
	if slices.ContainsFunc(certificate, func(s signed.Statement) bool { return !config.IsIncluded(s.Replica) }) {
		return errors.New("a certificate is padded with a stranger's statement")
	}
	return nil
}

// holderOf picks a signer to ask for the entries of a decision that came by gossip, since the peer
// that relayed it may not have them yet. Nil means the sender. If the signer stays silent,
// catch-up later brings the decision again, from a peer that has learnt it.
func (l *Learner) holderOf(a *arrival) (holder *contact.Contact) {
	if a.via != contact.ViaGossip {
		return nil
	}
	for _, chain := range a.chains {
		signer := l.contacts.Find(chain.Card.PeerKey)
		if signer == a.from {
			return nil
		}
		if signer != nil && signer.Connected && !l.ledger.Accuses(chain.Card.ID()) {
			holder = signer
		}
	}
	return holder
}

// StoreChecked learns a certificate whose quorum the caller has checked, on a new value, all of whose entries are joined.
// It takes a key chain for each statement. The hints are certified values that the value may contain.
func (l *Learner) StoreChecked(certificate signed.Certificate, chains []*signed.KeyChain, value trie.Trie, hints []signed.Hash) *ledger.Certified {
	c := l.ledger.Learn(certificate, chains, value, hints)
	for i := range certificate {
		l.witness.AccuseIfEquivocal(witness.Vote{Statement: &certificate[i], Chain: chains[i], Value: value})
	}
	l.ledger.IndexSigners(c)
	return c
}
