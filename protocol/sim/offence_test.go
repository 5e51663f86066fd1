package sim

import (
	"testing"

	"github.com/rala-project/rala/protocol"
)

// interview is a client that hears from one liar only, and so must convict it alone.
type interview struct {
	script
	liar, accomplice, client *process
	proposal                 *protocol.Proposal // the client's latest
	firstRead                *operation
}

func newInterview(t *testing.T) *interview {
	s, all := newScript(t, population{replicas: 3, clients: 1})
	v := &interview{script: s, liar: all[0], accomplice: all[1], client: all[3]}
	v.liar.markLiar()
	v.accomplice.markLiar()
	v.liar.rewrite = sendNothing
	s.network.taps = append(s.network.taps, func(from *process, e protocol.Envelope) {
		if from == v.client && e.Message.Proposal != nil {
			v.proposal = e.Message.Proposal
		}
	})
	v.liar.start()
	v.client.start()
	v.firstRead = s.read(v.client)
	s.wait(20)
	return v
}

// answer has the liar sign some entries of its own in answer to a proposal.
func (v *interview) answer(proposal *protocol.Proposal, entries int) {
	v.tell(v.liar, v.client, v.liar.signClaim(v.liar.key, proposal, claim{}.plus(v.entriesBy(v.liar, entries)...)))
	v.wait(20)
}

// showCertificate has the liar sign some entries of its own in a certificate, whose root it returns.
func (v *interview) showCertificate(entries int) protocol.Hash {
	held := v.entriesBy(v.liar, entries)
	m := v.certify(valueOf(held...), nil, v.liar.key, v.accomplice.key)
	m.Entries = held
	v.tell(v.liar, v.client, m)
	v.wait(20)
	return valueOf(held...).Root()
}

// In a seed a liar offends many times, and one check that works hides another that does not.
func TestEachOffenceIsProvedTheFirstTime(t *testing.T) {
	twoAnswers := func(first, second int) func(*interview) {
		return func(v *interview) {
			empty := v.proposal
			v.answer(empty, first)
			v.answer(empty, second)
		}
	}
	certificateThenAnswer := func(certified, answered int) func(*interview) {
		return func(v *interview) {
			empty := v.proposal
			v.showCertificate(certified)
			v.answer(empty, answered)
		}
	}
	for _, c := range []struct {
		name    string
		offence protocol.Offence
		commit  func(*interview)
	}{
		{"two answers of one size", protocol.Equivocation, twoAnswers(1, 1)},
		{"a larger answer after a smaller", protocol.Equivocation, twoAnswers(1, 2)},
		{"a smaller answer after a larger", protocol.Equivocation, twoAnswers(2, 1)},
		{"an answer beside a smaller certificate", protocol.Equivocation, certificateThenAnswer(1, 2)},
		{"an answer beside a larger certificate", protocol.Equivocation, certificateThenAnswer(2, 1)},
		{"an answer without the proposal", protocol.Omission, func(v *interview) {
			v.add(v.client)
			v.until("the write is proposed", func() bool { return len(v.proposal.Value.Keys) > 0 })
			v.answer(v.proposal, 0)
		}},
		{"an answer without its base", protocol.Omission, func(v *interview) {
			v.answer(&protocol.Proposal{Base: []protocol.Hash{v.showCertificate(1)}}, 0)
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			v := newInterview(t)
			c.commit(v)
			proofs := v.client.peer.Proofs()
			if len(proofs) != 1 || proofs[0].Accused != v.liar.id() || proofs[0].Offence != c.offence {
				t.Errorf("the client holds %d proofs, and not just one of the liar's %s", len(proofs), c.offence)
			}
		})
	}
}

func TestAnAnswerStopsCountingOnceItsSignerIsConvicted(t *testing.T) {
	for _, convicted := range []bool{false, true} {
		v := newInterview(t)
		empty, second := v.proposal, v.accomplice
		second.rewrite = sendNothing
		second.start()
		inFlight := second.signClaim(second.key, empty, claim{})
		v.answer(empty, 0)
		if convicted {
			v.tell(v.liar, v.client, selfConviction(v.liar, v.liar.key))
			v.until("the liar is convicted", func() bool { return v.client.accusing[v.liar.id()] })
		}
		v.tell(second, v.client, inFlight)
		v.wait(20)
		if v.firstRead.isDone() == convicted {
			t.Errorf("two members of three have answered; one is convicted: %t; the read is done: %t", convicted, v.firstRead.isDone())
		}
	}
}
