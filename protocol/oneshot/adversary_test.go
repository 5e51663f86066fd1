package oneshot

import (
	"crypto/sha256"
	"slices"

	"github.com/rala-project/rala/protocol"
)

var (
	lyingReplicas = []func(*peer){ackAnything, ackAnything, forgeNacks, staySilent}
	lyingClients  = []func(*peer){giveTwoInputs, forgeProposals, decideFalsely, replayAndFrame}
)

func (p *peer) say(to protocol.PeerKey, n protocol.Note, values ...protocol.HexBytes) {
	if n.Kind == protocol.Proposed || n.Kind == protocol.Decided {
		n = n.ByClient(p.genesis.Network(), p.id, p.identity)
	} else {
		n, _ = p.Seal(p.id, n)
	}
	p.send(to, Message{p.instance, &n, values}.Encode())
}

func (p *peer) newInput(value string) []protocol.Input {
	p.noteSigned(p.address(), value)
	return []protocol.Input{p.genesis.NewInput(p.id, protocol.Author{Identity: p.identity}, []byte(value))}
}

// forgery is an input in another peer's name, which that one never signed.
func (p *peer) forgery() []protocol.Input {
	input := p.genesis.NewInput(p.id, protocol.Author{Identity: p.identity}, []byte("own"))
	input.Client, input.Digest = p.peers[p.random.IntN(len(p.peers))].address(), sha256.Sum256([]byte("forged"))
	return []protocol.Input{input}
}

func ackAnything(p *peer) {
	p.lie = func(from protocol.PeerKey, m Message) bool {
		if m.Note != nil && m.Note.Kind == protocol.Proposed {
			p.say(from, protocol.NewAck(m.Note.Inputs, protocol.Seal{}))
		}
		return true
	}
}

func forgeNacks(p *peer) {
	p.lie = func(from protocol.PeerKey, m Message) bool {
		if m.Note != nil && m.Note.Kind == protocol.Proposed {
			p.say(from, protocol.Note{Kind: protocol.Nack, Inputs: p.forgery()}, []byte("forged"))
		}
		return true
	}
}

func staySilent(p *peer) { p.lie = func(protocol.PeerKey, Message) bool { return true } }

func giveTwoInputs(p *peer) {
	for _, card := range slices.Repeat(p.instance.Committee, 2) {
		value := []string{"left", "right"}[p.random.IntN(2)]
		p.say(card.PeerKey, protocol.Note{Kind: protocol.Proposed, Inputs: p.newInput(value)}, []byte(value))
	}
}

func forgeProposals(p *peer) {
	for _, card := range p.instance.Committee {
		p.say(card.PeerKey, protocol.Note{Kind: protocol.Proposed, Inputs: p.newInput("own")}, []byte("own"))
		p.say(card.PeerKey, protocol.Note{Kind: protocol.Proposed, Inputs: p.forgery()}, []byte("forged"))
	}
}

// decideFalsely counts each ACK twice, for its value and for another.
func decideFalsely(p *peer) {
	_ = p.propose("own") // it may have no grant
	p.lie = func(_ protocol.PeerKey, m Message) bool {
		if m.Note != nil && m.Note.Kind == protocol.Ack {
			for _, q := range p.peers {
				p.say(q.address(), protocol.Note{Kind: protocol.Decided, Inputs: p.newInput("own"), Acks: []protocol.Seal{m.Note.Seal, m.Note.Seal}})
			}
		}
		return false
	}
}

// replayAndFrame passes on what honest peers signed: as it was, with other values, or with other inputs.
func replayAndFrame(p *peer) {
	_ = p.propose("own") // it may have no grant
	p.lie = func(_ protocol.PeerKey, m Message) bool {
		if m.Note == nil || p.random.IntN(2) == 0 {
			return false
		}
		n := *m.Note
		m.Note = &n
		switch p.random.IntN(3) {
		case 0:
			m.Values = slices.Repeat([]protocol.HexBytes{[]byte("swapped")}, len(n.Inputs))
		case 1:
			n.Inputs = p.forgery()
		}
		p.send(p.peers[p.random.IntN(len(p.peers))].address(), m.Encode())
		return false
	}
}
