package sim

import (
	"math"
	"slices"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// A network is upgraded node by node, so the rounds must work beside peers that have no intake.
// The real release 1 runs in testnet/compat. Here the same core plays it, in as far as others can tell.

// mixInRelease1 makes some peers join all that reaches them at once.
func (w *world) mixInRelease1() {
	for _, p := range w.processes {
		if w.chance(0.5) {
			p.becomeRelease1()
			w.reached["release 1"] = true
		}
	}
}

func (p *process) becomeRelease1() {
	p.isRelease1 = true
	p.limits.LiftIntake()
	p.limits.DiffKeys = math.MaxInt32
}

func (w *world) isRelease1(address protocol.PeerKey) bool {
	return slices.ContainsFunc(w.processes, func(p *process) bool { return p.isRelease1 && p.address() == address })
}

// toRelease1 leaves out a statement that release 1 could not count, even if it had joined the same value.
func (p *process) toRelease1(e protocol.Envelope) protocol.Envelope {
	if m := *e.Message; p.rewrite == nil && p.isOutlined(m.Reply) {
		m.Reply = nil
		e.Message = &m
	}
	return e
}

// asRelease1 leaves out what release 1 does not say. The message is nil if that is all of it.
func asRelease1(e protocol.Envelope) protocol.Envelope {
	switch m := *e.Message; {
	case m.Survey != nil && wire.RequestedPiece(m.Survey) == nil:
		summary := wire.SummaryOf(m.Survey)
		summary.TakesPieces = false
		m.Survey = wire.NewSurvey(summary)
		e.Message = &m
	case e.Route != protocol.RouteRounds || m.Proposal != nil:
	case e.Answers == nil: // an announcement, a follow-up or a refusal
		e.Message = nil
	default:
		wire.SetReply(&m, m.Reply, wire.Remarks{})
		e.Message = &m
	}
	return e
}
