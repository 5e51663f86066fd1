package protocol

import (
	"errors"
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

const (
	maxWanted       = 4096
	maxWaitingTasks = 1024
	maxWaitingBytes = 2 * MaxMessageBytes
	patienceTicks   = 40
)

// need is what a part of a message rests on and the peer lacks.
type need struct {
	entries []trie.Key
	history bool     // a certificate or a proof
	credit  bool     // for its sender to repay some reads
	holder  *contact // who has the entries, if the sender may not

	certified trie.Trie // the value that the entries complete, if its quorum is checked
}

func (n need) any() bool { return n.history || n.credit || len(n.entries) > 0 }

// task is a part of a message. It waits while what it needs is fetched from
// its sender, and is forgotten if that takes too long: senders repeat themselves.
type task struct {
	attempt func() (need, error)
	bytes   int  // roughly what it holds on to
	reads   bool // it may read much old history
	paged   bool // it came in catch-up, which will bring its history unasked

	need    need
	version uint64 // of the history when it was last tried
	asked   bool
	expires uint64
}

// historyVersion grows with everything but data that a task can wait for.
func (p *Peer) historyVersion() uint64 {
	return p.history.places.Size() + uint64(len(p.witness.proofs)+len(p.changes))
}

// run tries a task, and keeps it if it must wait.
func (p *Peer) run(from *contact, t *task) (dropped bool) {
	waits, dropped := p.try(from, t)
	if !waits || !p.mayWait(from, t) {
		return dropped
	}
	t.expires = p.now + patienceTicks
	from.waiting = append(from.waiting, t)
	bytes := 0
	for i, held := range slices.Backward(from.waiting) {
		if bytes += held.bytes; bytes > maxWaitingBytes || len(from.waiting)-i > maxWaitingTasks {
			from.waiting = slices.Delete(from.waiting, 0, i+1)
			break
		}
	}
	return false
}

func (p *Peer) try(from *contact, t *task) (waits, dropped bool) {
	if t.reads && p.disk.mustWait() {
		t.need = need{credit: true, certified: t.need.certified}
		return true, false
	}
	n, err := t.attempt()
	if err == nil && t.reads && p.disk.mustStop() && n.certified.Size() == 0 {
		return false, false // what it says that it needs may be only what it did not look for
	}
	if err == nil && slices.ContainsFunc(n.entries, from.isForged) {
		err = errors.New("a value holds an invalid entry")
	}
	if err != nil {
		p.outcome.Dropped = append(p.outcome.Dropped, Dropped{from.key, err})
		return false, true
	}
	t.need, t.version, t.asked = n, p.historyVersion(), false
	return n.any(), false
}

// ready costs next to nothing for a task that is not, however large it is.
func (p *Peer) ready(from *contact, t *task) bool {
	if t.need.credit || p.disk.mustStop() {
		return !p.disk.mustWait()
	}
	if t.need.history {
		return t.version != p.historyVersion()
	}
	for len(t.need.entries) > 0 && p.joined.Has(t.need.entries[0]) {
		t.need.entries = t.need.entries[1:]
	}
	return len(t.need.entries) == 0 || from.isForged(t.need.entries[0])
}

func (p *Peer) retryWaiting() {
	for version := ^uint64(0); version != p.historyVersion(); {
		version = p.historyVersion()
		for _, c := range p.contacts.list {
			if len(c.waiting) == 0 {
				continue
			}
			p.workFor(c)
			c.waiting = slices.DeleteFunc(c.waiting, func(t *task) bool {
				if !p.ready(c, t) {
					return false
				}
				waits, _ := p.try(c, t)
				return !waits
			})
		}
	}
	for _, c := range p.contacts.list {
		if len(c.waiting) > 0 {
			p.workFor(c)
			p.askFor(c)
		}
		p.workFor(nil)
		p.continueSurvey(c)
	}
}

func (p *Peer) askFor(c *contact) {
	var wanted []trie.Key
	for _, t := range c.waiting {
		if t.asked {
			continue
		}
		t.asked = true
		if t.need.history && !t.paged {
			p.startSurvey(c)
		}
		keys := p.lacking(t.need.entries[:min(len(t.need.entries), maxWanted-len(wanted))])
		if t.need.holder != nil && len(keys) > 0 {
			p.send(RouteCatchUp, t.need.holder.key, &Message{Want: keys})
		} else {
			wanted = append(wanted, keys...)
		}
	}
	if len(wanted) > 0 {
		slices.SortFunc(wanted, trie.Key.Compare)
		p.send(RouteCatchUp, c.key, &Message{Want: slices.Compact(wanted)})
	}
}

// askAgain follows an answer that helped: it may have held only part of what was wanted.
func (p *Peer) askAgain(c *contact) {
	for _, t := range c.waiting {
		t.asked, t.expires = t.need.history, p.now+patienceTicks
	}
}

func (p *Peer) expireWaiting() {
	for _, c := range p.contacts.list {
		c.waiting = slices.DeleteFunc(c.waiting, func(t *task) bool { return p.now >= t.expires })
	}
	p.contacts.forget(func(c *contact) bool { return !c.connected && len(c.waiting) == 0 && c.asks == 0 && c.debt == 0 })
}
