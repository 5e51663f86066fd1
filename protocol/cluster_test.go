package protocol

import (
	"fmt"
	"maps"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/protocol/internal/ledger"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/role/replica"
)

var caps = limits.Default()

// cluster is the three members on a perfect network.
type cluster struct {
	genesis *Genesis
	peers   []*Peer
	disks   []memoryDisk
	sent    [][]byte
	done    map[Ticket]bool // of all its peers
}

func newCluster(g *Genesis) *cluster {
	c := &cluster{genesis: g, peers: make([]*Peer, 3), disks: []memoryDisk{{}, {}, {}}, done: map[Ticket]bool{}}
	c.restart(func(int, *Options) {})
	return c
}

// restart starts every member from its disk, with changed options.
func (c *cluster) restart(change func(member int, o *Options)) {
	for i, m := range members() {
		o := m.options(c.genesis, c.disks[i])
		o.Random = seeded(byte(i + len(c.disks[i])))
		change(i, &o)
		c.peers[i] = must(NewPeer(o))
		for other := range members() {
			if other != i {
				c.peers[i].Connected(peerKey(other))
			}
		}
	}
	c.run()
}

// ownKey is a member's key that no other test shares, so it may evolve.
type ownKey struct{ *keys.Evolving }

func (ownKey) Used() bool { return true }

func (k ownKey) Destroy() error {
	k.Evolving.Destroy()
	return nil
}

// letKeysEvolve is needed before a change of the members.
func (c *cluster) letKeysEvolve() {
	c.restart(func(i int, o *Options) { o.Key = ownKey{must(keys.NewEvolving(seeded(50 + byte(i))))} })
}

// foldWith gives one member objects.
func (c *cluster) foldWith(member int, objects Folder) {
	c.restart(func(i int, o *Options) {
		if i == member {
			o.Objects = objects
		}
	})
}

// run delivers messages until there are none.
func (c *cluster) run() {
	verifier := NewVerifier(c.genesis)
	for busy := true; busy; {
		busy = false
		for from, p := range c.peers {
			var packets []Packet
			outcome := must(p.Flush(func(e Envelope) { packets = append(packets, e.Packet()) }))
			for _, done := range outcome.Done {
				c.done[done.Ticket] = true
			}
			for _, packet := range packets {
				c.deliver(from, packet, must(verifier.Check(packet.Data)))
			}
			busy = busy || outcome.Again || len(packets) > 0
		}
	}
}

func (c *cluster) deliver(from int, packet Packet, checked Checked) {
	c.sent = append(c.sent, packet.Data)
	for to, p := range c.peers {
		if to != from && packet.Route.IsGossip() {
			p.Hear(peerKey(from), checked)
		} else if peerKey(to) == packet.To {
			p.Receive(peerKey(from), checked)
		}
	}
}

func (c *cluster) write(through int, operations ...[]byte) {
	must(c.peers[through].Write(operations))
	c.run()
}

func (c *cluster) writeUpTo(size uint64) {
	for next := c.peers[0].Status().Learnt.Size(); next < size; next++ {
		c.write(0, fmt.Append(nil, next))
		c.sent = nil
	}
}

// check passes a message through the wire.
func (c *cluster) check(m *Message) Checked { return must(NewVerifier(c.genesis).Check(m.Encode())) }

// ledger opens a copy of what a member has stored.
func (c *cluster) ledger(member int) *ledger.Ledger {
	return must(ledger.Open(c.genesis, maps.Clone(c.disks[member]), nil, caps))
}

// flush returns the messages that a peer sends.
func flush(p *Peer) (sent []Envelope) {
	must(p.Flush(func(e Envelope) { sent = append(sent, e) }))
	return sent
}

// skipRecall ends a starting replica's wait for the other members.
func skipRecall(p *Peer) {
	for range replica.RecallTicks {
		p.Tick()
	}
}
