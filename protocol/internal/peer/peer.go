// Package peer puts the roles together. A [Peer] passes each input to the role that it is for,
// and at a flush lets the roles act in a fixed order. It decides nothing itself.
//
// It keeps one invariant: an [Outcome] tells only of what the ledger has committed.
//
// Package protocol gives users these types under the same names, so an exported field or
// method on one is a promise for ever.
package peer

import (
	"cmp"
	"io"

	"github.com/rala-project/rala/protocol/internal/contact"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/outbox"
	"github.com/rala-project/rala/protocol/internal/role/admission"
	"github.com/rala-project/rala/protocol/internal/role/catchup"
	"github.com/rala-project/rala/protocol/internal/role/client"
	"github.com/rala-project/rala/protocol/internal/role/healer"
	"github.com/rala-project/rala/protocol/internal/role/learner"
	"github.com/rala-project/rala/protocol/internal/role/prober"
	"github.com/rala-project/rala/protocol/internal/role/reader"
	"github.com/rala-project/rala/protocol/internal/role/relay"
	"github.com/rala-project/rala/protocol/internal/role/replica"
	"github.com/rala-project/rala/protocol/internal/role/witness"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// TickMillis is how often a driver calls [Peer.Tick].
const TickMillis = 50

// Options is what a [Peer] is made of.
type Options struct {
	Genesis *signed.Genesis
	Author  signed.Author
	Key     signed.Signer // nil for a peer that can never be a replica
	Disk    ledger.Disk
	Objects ledger.Folder // may be nil
	Random  io.Reader     // for salts and nonces
	// Span scales how much history stays in memory, in entries and certificates. Zero is the default.
	Span uint64
}

// Peer is one participant: a client, an observer and, if the configuration
// names its key, a replica. It is not safe for concurrent use.
type Peer struct {
	ledger   *ledger.Ledger
	out      *outbox.Outbox
	contacts *contact.Table

	// In the order in which they are made. Each uses only earlier ones.
	witness   *witness.Witness
	admission *admission.Admission
	replica   *replica.Replica
	catchUp   *catchup.CatchUp
	learner   *learner.Learner
	client    *client.Client
	reader    *reader.Reader
	healer    *healer.Healer
	relay     *relay.Relay
	prober    *prober.Prober
}

// Outcome is what one [Peer.Flush] brought about. All of it is on the disk, and the proofs are synced.
type Outcome struct {
	Done    []client.Done
	Learnt  []ledger.Learnt
	Accused []*signed.Proof
	Dropped []outbox.Dropped
	// Again asks for another flush, once the callers in Done have had their turn.
	Again   bool
	Rounds  int // the proposals that it began
	Applied int // the operations that it folded
	// Certified has, for each certificate that the peer made, the rounds since one of its operations last finished.
	Certified []int
	Synced    uint64 // the journal's length, if all of it would outlast a power cut; else 0
}

// New starts a peer from what its disk holds. A span in the options stands over the one in caps.
func New(o Options, caps limits.Limits) (*Peer, error) {
	caps.Span = cmp.Or(o.Span, caps.Span)
	l, err := ledger.Open(o.Genesis, o.Disk, o.Objects, caps)
	if err != nil {
		return nil, err
	}
	self := signed.Card{PeerKey: o.Author.Identity.Public()}
	if o.Key != nil {
		self.ReplicaKey = o.Key.Public()
	}
	p := &Peer{ledger: l, out: outbox.New(l)}
	p.contacts = contact.NewTable(l, p.out)
	p.witness = witness.New(l, p.out, self)
	p.admission = admission.New(l, p.contacts, p.witness, self.PeerKey)
	parts := replica.Parts{Ledger: l, Contacts: p.contacts, Out: p.out, Witness: p.witness, Admission: p.admission}
	p.replica = replica.New(parts, self.PeerKey, o.Key)
	p.catchUp = catchup.New(l, p.contacts, p.out, p.witness, p.replica, self.PeerKey)
	p.learner = learner.New(l, p.contacts, p.witness, p.admission, p.catchUp)
	p.client = client.New(client.Parts{
		Ledger: l, Contacts: p.contacts, Out: p.out, Random: o.Random,
		Witness: p.witness, Admission: p.admission, Replica: p.replica, CatchUp: p.catchUp, Learner: p.learner,
	}, o.Author)
	p.reader = reader.New(l, p.contacts, p.catchUp, p.client, self.PeerKey)
	p.healer = healer.New(l, p.out, p.client, self.PeerKey)
	p.relay = relay.New(l, p.out, p.admission, p.learner)
	p.prober = prober.New(l, p.contacts, p.out, p.witness, o.Random)
	return p, l.Commit(true)
}

// Tick tells the peer that [TickMillis] have passed. In a healthy network no operation waits for a tick.
func (p *Peer) Tick() {
	p.ledger.Tick()
	p.contacts.Tick(p.replica.OwesAnswer)
	p.admission.Tick()
	p.replica.Tick()
	p.catchUp.Tick()
	p.client.Tick()
	p.healer.Tick()
}

// Flush acts on the inputs since the last call, and passes each outgoing
// message to send. After an error the peer must not be used again: it no longer
// knows what its disk holds, and has signed nothing that depends on it.
func (p *Peer) Flush(send func(wire.Envelope)) (Outcome, error) {
	for {
		p.resumeWaiting()
		version := p.ledger.Version()
		p.healer.Heal()
		p.reader.Advance()
		p.client.Advance()
		p.resumeWaiting() // an intake may have completed some proposals
		p.replica.SendFollowUps()
		p.out.Drain(send) // these carry no new statement, so they need not wait for the disk
		ownVotes, err := p.replica.CommitAndAnswer()
		if err != nil {
			return Outcome{}, err
		}
		p.out.Drain(send)
		if len(ownVotes) == 0 && p.ledger.Version() == version {
			break
		}
		for _, vote := range ownVotes {
			p.client.CountOwn(vote)
		}
	}
	p.ledger.FreeUnused()
	return p.takeOutcome(), p.ledger.Err()
}

// resumeWaiting retries the parts of messages that wait, and asks for what they still need.
func (p *Peer) resumeWaiting() {
	p.contacts.RetryAll()
	for _, c := range p.contacts.All() {
		p.contacts.AskForNeeds(c, p.catchUp.Start, p.admission.IsHeld)
		p.catchUp.Continue(c)
	}
}

func (p *Peer) takeOutcome() Outcome {
	news, report := p.ledger.TakeNews(), p.client.TakeReport()
	outcome := Outcome{
		Learnt: news.Learnt, Accused: news.Accused, Applied: news.Applied,
		Done: report.Done, Again: report.Yielded, Rounds: report.Rounds, Certified: report.Certified,
		Dropped: p.out.TakeDropped(),
	}
	if p.ledger.IsSynced() {
		outcome.Synced = p.ledger.JournalLength()
	}
	return outcome
}
