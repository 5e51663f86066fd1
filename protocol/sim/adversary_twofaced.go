package sim

import (
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// twoFaced signs exactly what each client proposes, and tells no client about another.
func twoFaced(p *process, key protocol.Signer) rewriter {
	agree := answerWith(p, key, func(proposed, _ claim) []claim { return []claim{proposed} })
	return func(e protocol.Envelope) []protocol.Packet {
		if wire.IsPage(e.Message) {
			// With no answer at all, the others would wait for it after each start before they sign.
			e.Message = &protocol.Message{Page: new(protocol.Page)}
			return []protocol.Packet{e.Packet()}
		}
		asks := e.Message.Survey != nil || len(e.Message.Want) > 0
		if e.Answers == nil && !asks {
			return nil
		}
		return agree(e)
	}
}

func (p *process) becomeTwoFaced() {
	p.markLiar()
	p.rewrite = twoFaced(p, p.key)
}

// addTwoFaced also brings the partition that such a liar needs.
func addTwoFaced(w *world, p *process) {
	p.becomeTwoFaced()
	w.after(warmUp, w.splitAndWrite)
}

// addKeyKeeper is two-faced, erases no key, and answers under each one that it has had.
func addKeyKeeper(w *world, p *process) {
	addTwoFaced(w, p)
	faces, lastPeriod := []rewriter{twoFaced(p, p.key.copyFor(p))}, p.key.period
	p.rewrite = func(e protocol.Envelope) (packets []protocol.Packet) {
		if p.key.period > lastPeriod && !p.key.destroyed {
			faces, lastPeriod = append(faces, twoFaced(p, p.key.copyFor(p))), p.key.period
		}
		if e.Answers == nil {
			return faces[0](e)
		}
		for _, face := range faces {
			packets = append(packets, face(e)...)
		}
		return packets
	}
}
