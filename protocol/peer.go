package protocol

import (
	"cmp"
	"fmt"
	"io"

	"github.com/rala-project/rala/protocol/trie"
)

// TickMillis is how often a driver calls [Peer.Tick]. Ticks only repeat what
// may have been lost: no operation waits for one.
const TickMillis = 50

// Options is what a [Peer] is made of.
type Options struct {
	Genesis *Genesis
	Author  Author
	Key     Signer // nil for a peer that can never be a replica
	Disk    Disk
	Objects Folder    // may be nil
	Random  io.Reader // for salts and nonces
	// Span scales how much history stays in memory, in entries and certificates. Zero is the default.
	Span uint64
}

// Peer is one participant: a client, an observer and, if the configuration
// names its key, a replica. It is not safe for concurrent use.
type Peer struct {
	genesis *Genesis
	author  Author
	objects Folder
	random  io.Reader
	disk    stagedDisk
	now     uint64 // in ticks

	joined    trie.Trie // every valid, admissible entry that the peer has met
	committed trie.Trie // as much of joined as the disk was given
	lately    lately
	changes   map[trie.Key]*change
	configs   map[Hash]*configuration // a cache
	history   history
	landmark  uint64 // the progress at the last one
	journal   Cursor // its end
	witness   witness
	contacts  contacts
	replica   replica
	client    client

	backlogs         map[PeerKey][]trie.Key // by author, the entries taken from non-members
	strangersWaiting int                    // bytes, at most

	outbox  []Envelope
	outcome Outcome
}

// Outcome is what one [Peer.Flush] brought about. All of it is on the disk,
// and the proofs are synced.
type Outcome struct {
	Done    []Done
	Learnt  []Learnt
	Accused []*Proof
	Dropped []Dropped
	// Again asks for another flush, once the callers in Done have had their turn.
	Again   bool
	Rounds  int // the proposals that it began
	Applied int // the operations that it folded
	// Certified has, for each certificate that the peer made, the rounds since one of its operations last finished.
	Certified []int
	Synced    uint64 // the journal's length, if all of it would outlast a power cut; else 0
}

// Learnt is a certified value that the peer now holds whole.
type Learnt struct {
	Value      trie.Trie
	Transition bool // it is the first to show its configuration
	Fork       bool // it is incomparable with another one
}

// Dropped is a message that no honest peer would have sent, and that proves nothing.
type Dropped struct {
	From PeerKey
	Why  error
}

// NewPeer starts a peer from what its disk holds.
func NewPeer(o Options) (*Peer, error) {
	p := &Peer{
		genesis:  o.Genesis,
		author:   o.Author,
		objects:  o.Objects,
		random:   o.Random,
		disk:     stagedDisk{Disk: o.Disk},
		changes:  map[trie.Key]*change{},
		configs:  map[Hash]*configuration{},
		backlogs: map[PeerKey][]trie.Key{},
		witness:  newWitness(),
	}
	p.history = newHistory(newFiles(&p.disk, cmp.Or(o.Span, defaultSpan)))
	if err := p.restore(); err != nil {
		return nil, err
	}
	if p.author.Grant == nil {
		p.author.Grant = p.disk.get(record(recordGrant))
	}
	p.client.mayWrite = p.genesis.permits(p.author)
	if o.Key != nil {
		p.startReplica(o.Key)
	}
	return p, p.disk.commit(true)
}

// Tick tells the peer that [TickMillis] have passed.
func (p *Peer) Tick() {
	p.now++
	p.disk.syncSoon = p.disk.syncSoon || p.disk.unsynced
	p.expireWaiting()
	p.recountRoom()
	p.repayDebts()
	p.surveyInTurn()
	p.settleLingering()
}

// Flush acts on the inputs since the last call, and passes each outgoing
// message to send. After an error the peer must not be used again: it no longer
// knows what its disk holds, and has signed nothing that depends on it.
func (p *Peer) Flush(send func(Envelope)) (Outcome, error) {
	for {
		p.retryWaiting()
		p.heal()
		p.advanceClient()
		// These carry no new statement, so they need not wait for the disk.
		p.drain(send)
		if err := p.persist(); err != nil {
			return Outcome{}, err
		}
		again := p.answer()
		p.drain(send)
		if !again {
			break
		}
	}
	p.history.sweep()
	outcome := p.outcome
	p.client.yielded = outcome.Again
	if p.outcome = (Outcome{}); !p.disk.unsynced {
		outcome.Synced = p.journal.Position
	}
	return outcome, p.disk.err
}

func (p *Peer) drain(send func(Envelope)) {
	if p.disk.err == nil {
		for _, envelope := range p.outbox {
			send(envelope)
		}
	}
	clear(p.outbox)
	p.outbox = p.outbox[:0]
}

func (p *Peer) send(route Route, to PeerKey, m *Message) {
	p.outbox = append(p.outbox, Envelope{Route: route, To: to, Message: m})
}

func (p *Peer) self() PeerKey { return p.author.Identity.Public() }

func (p *Peer) newSalt() (salt Salt) {
	if _, err := io.ReadFull(p.random, salt[:]); err != nil {
		p.disk.fail(fmt.Errorf("cannot draw a nonce: %w", err))
	}
	return salt
}
