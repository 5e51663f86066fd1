package sim

import "github.com/rala-project/rala/protocol"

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
}

// asRelease1 leaves out what release 1 does not say. The message is nil if that is all of it.
func asRelease1(e protocol.Envelope) protocol.Envelope {
	switch m := *e.Message; {
	case e.Route != protocol.RouteRounds || m.Proposal != nil:
	case e.Answers == nil: // an announcement, a follow-up or a refusal
		e.Message = nil
	default:
		m.Reply = &protocol.Reply{Statement: m.Reply.Statement, Value: m.Reply.Value}
		e.Message = &m
	}
	return e
}
