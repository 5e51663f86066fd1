package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/wire"
)

const (
	crowdSize         = 4
	crowdDelay millis = 2   // of a message
	gatherWait millis = 150 // at most
	resendWait millis = 250 // before a round is first sent again
)

// crowd is some writers that each write again as soon as they are done, with no gossip.
type crowd struct {
	script
	members, clients []*process
	paused           map[*process]bool
	writes           int
	slowest          millis
}

func newCrowd(t *testing.T, members int) *crowd {
	s, all := newScript(t, population{replicas: members, clients: crowdSize})
	for _, p := range all {
		p.limits.Crowd = crowdSize
	}
	s.network.maxDelay, s.network.gossipLoss = crowdDelay, 1
	return &crowd{script: s, members: all[:members], clients: all[members:], paused: map[*process]bool{}}
}

// begin returns once the writers have found their pace.
func (c *crowd) begin(writers []*process) {
	c.startAll()
	c.wait(300)
	for _, p := range writers {
		c.keepWriting(p)
	}
	c.wait(500)
	c.writes, c.slowest = 0, 0
}

func (c *crowd) keepWriting(p *process) {
	began := c.now
	c.audit(p).then = func() {
		c.writes, c.slowest = c.writes+1, max(c.slowest, c.now-began)
		if !c.paused[p] {
			c.keepWriting(p)
		}
	}
}

// count returns the number of the messages that match, from now on.
func (c *crowd) count(matches func(from *process, e protocol.Envelope) bool) *int {
	n := new(int)
	c.network.taps = append(c.network.taps, func(from *process, e protocol.Envelope) {
		if matches(from, e) {
			*n++
		}
	})
	return n
}

func isAnswer(_ *process, e protocol.Envelope) bool { return e.Answers != nil }

func TestACrowdWritesInStepAndAsksLittle(t *testing.T) {
	c := newCrowd(t, 3)
	c.begin(c.clients)
	answers, decisions := c.count(isAnswer), c.members[0].peer.Status().Decisions
	gossip := c.count(func(from *process, e protocol.Envelope) bool { return from.key == nil && e.Route.IsGossip() })
	c.wait(500)
	if c.writes == 0 || c.slowest >= protocol.TickMillis {
		t.Errorf("of %d writes one took %d ms, so it waited for a timer", c.writes, c.slowest)
	}
	if decisions := c.members[0].peer.Status().Decisions - decisions; int(decisions) > c.writes/crowdSize+1 {
		t.Errorf("%d writes took %d certificates", c.writes, decisions)
	}
	if *answers > c.writes/2 || *gossip > 0 {
		t.Errorf("for %d writes the members gave %d answers, and the clients gossiped %d times", c.writes, *answers, *gossip)
	}
}

func TestAGatheringEndsThoughAClientStaysAway(t *testing.T) {
	c := newCrowd(t, 3)
	c.begin(c.clients)
	c.paused[c.clients[0]] = true
	c.wait(1000)
	if c.slowest < protocol.TickMillis || c.slowest > gatherWait+10*crowdDelay {
		t.Errorf("the slowest write took %d ms", c.slowest)
	}
}

func TestASilentAgentCostsOneResend(t *testing.T) {
	c := newCrowd(t, 3)
	c.begin(c.clients)
	var agent protocol.PeerKey
	asked := c.count(func(from *process, e protocol.Envelope) bool {
		if from != c.clients[0] || e.Message.Proposal == nil || !wire.AsksForCertificateOnly(e.Message.Proposal) {
			return false
		}
		agent = e.To
		return true
	})
	c.until("the client asks its agent", func() bool { return *asked > 0 })
	silent := agent
	c.network.blocks = func(from, _ *process, route protocol.Route) bool {
		return from.address() == silent || route == protocol.RouteCatchUp
	}
	before := c.clients[0].peer.Status().Learnt.Size()
	c.wait(resendWait / 2)
	if c.clients[0].peer.Status().Learnt.Size() > before {
		t.Fatal("the client does not wait for its agent, so the script shows nothing")
	}
	c.wait(resendWait + gatherWait)
	if c.clients[0].peer.Status().Learnt.Size() == before {
		t.Error("the client has learnt nothing since its agent fell silent")
	}
}

func TestAReadInACrowdAsksAQuorumAndOutlastsIt(t *testing.T) {
	for _, isNoticed := range []bool{false, true} {
		c := newCrowd(t, 3)
		c.begin(c.clients)
		reader := c.clients[0]
		c.paused[reader] = true
		c.until("the reader's write is done", func() bool { return len(reader.open) == 0 })
		var asked []protocol.PeerKey
		c.network.taps = append(c.network.taps, func(from *process, e protocol.Envelope) {
			if from == reader && e.Message.Proposal != nil {
				asked = append(asked, e.To)
			}
		})
		for len(asked) < len(c.members) { // until the round that asks all is over
			asked = nil
			c.complete(c.read(reader))
		}
		asked = nil
		c.network.blocks = func(from, _ *process, _ protocol.Route) bool { return len(asked) > 0 && from.address() == asked[0] }
		read, began := c.read(reader), c.now
		c.wait(10 * crowdDelay)
		if len(asked) != 2 || read.isDone() {
			t.Fatalf("%s asks %d members", read, len(asked))
		}
		limit := resendWait + gatherWait
		if isNoticed {
			reader.input(func(p *protocol.Peer) { p.Disconnected(asked[0]) })
			limit = protocol.TickMillis
		}
		c.complete(read)
		if c.now-began > limit {
			t.Errorf("the read takes %d ms, and may take %d", c.now-began, limit)
		}
	}
}

func TestBusyMembersThatOnlyWriteAskLittle(t *testing.T) {
	c := newCrowd(t, 3)
	c.begin(c.members)
	answers := c.count(isAnswer)
	c.wait(500)
	if c.writes == 0 || *answers > c.writes || c.slowest >= protocol.TickMillis {
		t.Errorf("%d writes took %d answers, and the slowest %d ms", c.writes, *answers, c.slowest)
	}
}

// Such members announce nothing, so a round that did not ask them would wait for its resend.
func TestEveryRoundAsksAllWhereAQuorumIsOfRelease1(t *testing.T) {
	for _, byMembers := range []bool{false, true} {
		c := newCrowd(t, 5)
		c.network.slow = map[*process]millis{}
		for _, p := range c.members[:3] {
			p.becomeRelease1()
		}
		writers := c.clients
		for _, p := range c.members[3:] {
			c.network.slow[p] = 2 * crowdDelay // so that theirs are the last answers
		}
		if byMembers {
			writers = c.members[3:]
		}
		c.begin(writers)
		toAgents := c.count(func(_ *process, e protocol.Envelope) bool {
			return e.Message.Proposal != nil && wire.AsksForCertificateOnly(e.Message.Proposal)
		})
		proposals := c.count(func(_ *process, e protocol.Envelope) bool {
			return e.Message.Proposal != nil && e.To == c.members[0].address()
		})
		rounds := func() (sum int) {
			for _, p := range c.processes[1:] {
				sum += int(p.peer.Status().Rounds)
			}
			return sum
		}
		before := rounds()
		c.wait(500)
		if begun := rounds() - before; c.writes == 0 || *toAgents > 0 || *proposals != begun {
			t.Errorf("of %d rounds for %d writes, %d asked an agent and %d a member of release 1", begun, c.writes, *toAgents, *proposals)
		}
	}
}
