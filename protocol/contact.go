package protocol

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// contact is what a peer keeps about another one. All of it is bounded, and
// none of it is needed for safety.
type contact struct {
	key       PeerKey
	connected bool
	told      uint64 // the size of the largest certified value that it is taken to hold
	holds     uint64 // the same, as far as it has shown; for people to look at
	debt      uint64 // the reads of the disk that it has caused, and has yet to wait for
	asks      int    // its proposals that await an answer
	forged    map[trie.Key][]byte
	waiting   []*task
	survey    survey
}

func (c *contact) isForged(key trie.Key) bool { return c.forged[key] != nil }

// contacts has a list beside its map so that runs repeat exactly.
type contacts struct {
	list  []*contact
	byKey map[PeerKey]*contact
	turn  int
}

func (cs *contacts) get(key PeerKey) *contact {
	c, ok := cs.byKey[key]
	if !ok {
		if cs.byKey == nil {
			cs.byKey = map[PeerKey]*contact{}
		}
		c = &contact{key: key}
		cs.byKey[key], cs.list = c, append(cs.list, c)
	}
	return c
}

func (cs *contacts) forget(gone func(*contact) bool) {
	cs.list = slices.DeleteFunc(cs.list, func(c *contact) bool {
		if !gone(c) {
			return false
		}
		delete(cs.byKey, c.key)
		return true
	})
}

// Lag is how many certified entries another peer is behind this one, as far as it last said.
func (p *Peer) Lag(key PeerKey) uint64 {
	if c, known := p.contacts.byKey[key]; known {
		return p.history.top() - min(c.holds, p.history.top())
	}
	return 0
}

// Connected tells the peer that another one can be reached, perhaps after a restart.
func (p *Peer) Connected(key PeerKey) {
	c := p.contacts.get(key)
	c.connected, c.told, c.survey = true, 0, survey{}
	p.startSurvey(c)
	if r := p.client.current; r != nil && slices.Contains(r.asked, key) {
		p.client.resendAt = p.now
	}
}

// Disconnected tells the peer to forget another one, all but what it owes.
func (p *Peer) Disconnected(key PeerKey) {
	debt := p.contacts.get(key).debt
	if p.contacts.forget(func(c *contact) bool { return c.key == key }); debt > 0 {
		p.contacts.get(key).debt = debt
	}
}
