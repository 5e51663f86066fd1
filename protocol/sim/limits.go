package sim

import (
	"errors"
	"fmt"

	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/internal/limits"
	"github.com/rala-project/rala/protocol/internal/signed"
	"github.com/rala-project/rala/protocol/internal/wire"
)

// shrinkLimits makes some of the caps so small that a short run reaches them.
// Most peers get those, and the others keep a node's, since peers with different limits must work together.
func (w *world) shrinkLimits() {
	small := w.processes[0].limits
	for _, shrink := range []func(*limits.Limits){
		w.shrinkMessages, w.shrinkRounds, w.shrinkQueues, w.shrinkIntake, w.shrinkWaiting, w.shrinkReads, w.shrinkDiffs,
	} {
		if w.chance(0.3) {
			shrink(&small)
		}
	}
	w.log(func() string { return fmt.Sprintf("%+v", small) })
	for _, p := range w.processes {
		if w.chance(0.9) {
			p.limits = small
		}
		p.limits.PageCertificates, p.limits.PageBytes = small.PageCertificates, small.PageBytes // see shrinkWaiting
	}
}

func (w *world) shrinkMessages(l *limits.Limits) {
	l.PageBytes, l.RoundBytes = 1+w.random.IntN(30_000), 1+w.random.IntN(30_000)
	l.MessageEntries, l.PageCertificates = 1+w.random.IntN(4), 1+w.random.IntN(4)
	l.ProposalCertificates, l.ReplyCertificates, l.ReplyEntries = w.random.Uint64N(3), w.random.Uint64N(3), w.random.Uint64N(3)
}

func (w *world) shrinkRounds(l *limits.Limits) {
	l.RecentStatements = 2 + w.random.IntN(5)
	l.ProposalsPerPeer, l.Overlap = 1, 1+w.random.IntN(3)
}

func (w *world) shrinkQueues(l *limits.Limits) {
	l.OpenOperations, l.QueuedBytes = 1+w.random.IntN(5), 100+w.random.IntN(200)
}

func (w *world) shrinkIntake(l *limits.Limits) {
	l.HeldEntries, l.HeldBytes, l.HeldShare = 4+w.random.IntN(20), 20_000+w.random.IntN(50_000), 1+w.random.IntN(4)
	l.Crowd = 2 + w.random.IntN(3)
	l.IntakeEntries, l.IntakeBytes = 1+w.random.IntN(4), 1+w.random.IntN(30_000)
}

// shrinkWaiting leaves room for any one value, which would otherwise never be certified, and for a whole page of any
// peer's. The later certificates of a page would otherwise push out the first, on which they all wait.
func (w *world) shrinkWaiting(l *limits.Limits) {
	l.WaitingTasks, l.WaitingBytes = 3+w.random.IntN(6), wire.ProofBytes
	l.PageCertificates, l.PageBytes = min(l.PageCertificates, l.WaitingTasks-1), min(l.PageBytes, l.WaitingBytes/2)
	l.StrangersWaitingBytes, l.OwnWaitingBytes = w.random.IntN(20_000), 32<<10
}

// shrinkReads leaves room for any one request. An observer whose proposal alone is over the budget is never answered.
func (w *world) shrinkReads(l *limits.Limits) {
	l.PauseAtReads, l.RepaidReadsInTick = w.random.Uint64N(8), 16+w.random.Uint64N(64)
	l.StopAtReads = 20
}

// checkOverload demands that a peer turns a call down exactly when its open operations or queued bytes are at their cap.
func (w *world) checkOverload(o *operation, err error) {
	p := o.client
	isFull := len(p.open) >= p.limits.OpenOperations
	// The world cannot see when a write leaves the queue for an entry, so this may be too much.
	mostQueued := p.cancelledBytes + signed.BodyBytes(o.batch)
	for _, open := range p.open {
		mostQueued += signed.BodyBytes(open.batch)
	}
	switch isOverloaded := errors.Is(err, protocol.ErrOverloaded); {
	case err == nil && isFull:
		w.violate(boundedness, fmt.Sprintf("%s is taken beside %d open operations", o, len(p.open)))
	case err == nil:
	case !isOverloaded && w.genesis.Version() > 1 && w.isRightlyRefused(o, err):
		w.reached["denied at once"] = true
	case isOverloaded && isFull:
		w.reached["cap on open operations"] = true
	case isOverloaded && mostQueued > p.limits.QueuedBytes:
		w.reached["cap on queued bytes"] = true
	case isOverloaded && p.wasRefused:
		w.reached["cap on a share of the intake"] = true
	default:
		w.violate(liveness, fmt.Sprintf("%s is refused: %v", o, err))
	}
}

// checkMessageSize demands that what an honest peer sends is within its caps.
func (w *world) checkMessageSize(p *process, e protocol.Envelope) {
	m := e.Message
	check := func(what string, count, most int) {
		if count > most {
			w.violate(boundedness, fmt.Sprintf("%s sent %d %s, and its cap is %d", p.name, count, what, most))
		}
		if count == most && count > 0 {
			w.reached["cap on "+what] = true
		}
	}
	check("entries in a message", len(m.Entries), p.limits.MessageEntries)
	check("entries asked for", len(m.Want), p.limits.MessageEntries)
	switch {
	case wire.IsPage(m):
		check("certificates in a page", len(m.Decisions), p.limits.PageCertificates)
	case m.Proposal != nil || m.Reply != nil && e.Answers == nil:
		check("certificates in a proposal", len(m.Decisions), int(p.limits.ProposalCertificates))
	case m.Reply != nil:
		check("certificates in a reply", len(m.Decisions), int(p.limits.ReplyCertificates))
		check("entries in a reply", len(m.Entries), int(p.limits.ReplyEntries))
	}
}
