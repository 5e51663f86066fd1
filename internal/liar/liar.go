// Package liar makes a replica misbehave, for devnets.
//
// A [Liar] stands between an honest [protocol.Peer] and the network, and signs
// other things with the same key. The peer itself has no way to lie, and only
// [Flood] touches its state. A liar can be made only under a devnet's genesis.
package liar

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/trie"
)

var core = protocol.Driver(driver.Key{})

// Mode is a way to misbehave.
type Mode string

// The modes.
const (
	Honest     Mode = "honest"
	Equivocate Mode = "equivocate" // answers each proposal with two incomparable values
	Omit       Mode = "omit"       // signs a value that lacks an entry of the proposal
	Forge      Mode = "forge"      // signs a value with an entry that its author never signed
	Stale      Mode = "stale"      // answers with the oldest value that it can, which leaves no proof
	Silent     Mode = "silent"     // sends nothing
	Garbage    Mode = "garbage"    // sends damaged and badly signed messages
	TwoFaced   Mode = "two-faced"  // agrees with each client, and tells none about the others
	Flood      Mode = "flood"      // signs ever larger values, and nothing false
)

// Modes lists every mode.
func Modes() []Mode {
	return []Mode{Equivocate, Omit, Forge, Stale, Silent, Garbage, TwoFaced, Flood, Honest}
}

// ParseMode checks the name of a mode.
func ParseMode(name string) (Mode, error) {
	if !slices.Contains(Modes(), Mode(name)) {
		return "", fmt.Errorf("%.40q is no way to misbehave; the modes are %v", name, Modes())
	}
	return Mode(name), nil
}

// Liar rewrites what one peer sends. It must run on that peer's goroutine.
type Liar struct {
	Mode Mode

	peer    *protocol.Peer
	genesis *protocol.Genesis
	author  protocol.Author
	key     protocol.Signer
	source  *rand.ChaCha8
	random  *rand.Rand
	history []answer // for Stale: values that the peer really had, oldest first

	isFlooding bool             // the limits of the peer's intake are lifted
	wave       []protocol.Entry // for Flood: entries that the peer has yet to get
}

// answer is a value to sign, with the diff and the new entries that describe it to a client.
type answer struct {
	value trie.Trie
	diff  protocol.Diff
	extra []protocol.Entry
}

// New returns a liar for the peer that was made from o. It starts out honest.
func New(o protocol.Options, peer *protocol.Peer) (*Liar, error) {
	if !o.Genesis.Charter().Devnet {
		return nil, errors.New("a replica can be told to lie only under a devnet's genesis")
	}
	var seed [32]byte
	if _, err := o.Random.Read(seed[:]); err != nil {
		return nil, err
	}
	source := rand.NewChaCha8(seed)
	return &Liar{Mode: Honest, peer: peer, genesis: o.Genesis, author: o.Author, key: o.Key, source: source, random: rand.New(source)}, nil
}

// Relays reports whether a liar in this mode passes on the gossip of others.
func (m Mode) Relays() bool { return m != Silent && m != Garbage && m != TwoFaced }

// Rewrite returns what to send in place of an honest envelope.
func (l *Liar) Rewrite(e protocol.Envelope) []protocol.Packet {
	switch {
	case l.Mode == Silent:
		return nil
	case l.Mode == Garbage:
		return l.garbage(e)
	case l.Mode == TwoFaced && e.Answers == nil && !isRequest(e.Message):
		return nil
	case l.Mode == Honest || l.Mode == Flood || e.Answers == nil || l.key == nil || l.key.Destroyed():
		return []protocol.Packet{e.Packet()}
	}
	value, _ := l.peer.Open(e.Answers.Value)
	proposed := answer{value: value, diff: e.Answers.Value}
	var answers []answer
	switch l.Mode {
	case Equivocate:
		answers = l.equivocate(proposed)
	case Omit:
		answers = l.omit(proposed)
	case Forge:
		answers = l.forge(proposed)
	case Stale:
		answers = l.stale(proposed, e.Message.Reply.Value)
	default:
		answers = []answer{proposed}
	}
	var packets []protocol.Packet
	for _, v := range answers {
		e.Message = l.reply(e.Answers, proposed.value, v)
		packets = append(packets, e.Packet())
	}
	return packets
}

func isRequest(m *protocol.Message) bool { return m.Survey != nil || len(m.Want) > 0 }

func (l *Liar) reply(to *protocol.Proposal, proposed trie.Trie, v answer) *protocol.Message {
	card := protocol.Card{ReplicaKey: l.key.Public(), PeerKey: l.author.Identity.Public()}
	statement := protocol.Statement{
		Root: v.value.Root(), Size: v.value.Size(), Base: to.Base, Proposal: to.Hash(l.genesis.Network(), proposed.Root()),
	}.Signed(l.genesis.Network(), card.ID(), l.key)
	return &protocol.Message{
		Chains:  []*protocol.KeyChain{{Card: card, Chain: l.key.Chain()}},
		Entries: v.extra,
		Reply:   &protocol.Reply{Statement: &statement, Value: v.diff},
	}
}

// takeUpGrant has the liar write under a grant that is in force, which need not be the genesis's. No peer would join its entries otherwise.
func (l *Liar) takeUpGrant() {
	for _, grant := range core.GrantsOf(l.peer, l.author.Identity.Public()) {
		if grant.Ended == nil && len(grant.Scopes) > 0 {
			l.author.Grant = core.GrantOf(l.genesis, grant.GrantTerms)
			return
		}
	}
}

func (l *Liar) newEntry(v answer) protocol.Entry {
	var salt protocol.Salt
	_, _ = l.source.Read(salt[:]) // it never fails
	return l.genesis.NewEntry(l.author, v.value.Size(), salt, nil)
}

func (v answer) with(entry protocol.Entry) answer {
	key, _ := entry.Key()
	diff := protocol.Diff{Anchors: v.diff.Anchors, Keys: append(slices.Clone(v.diff.Keys), key)}
	return answer{v.value.Union(trie.Of(key)), diff, []protocol.Entry{entry}}
}
