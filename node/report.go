package node

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// report passes what a flush did on to the watchers, the metrics and the log, and penalises those who sent bad messages. It runs on the loop.
func (n *Node) report(outcome protocol.Outcome) {
	n.publishNames()
	n.feed.Advance(outcome.Synced)
	n.metrics.Flushed(outcome)
	for _, dropped := range outcome.Dropped {
		n.host.Penalise(PeerID(dropped.From), dropped.Why)
	}
	for _, proof := range outcome.Accused {
		log.Warnw("a peer is convicted", "accused", n.label(proof.Accused), "offence", proof.Offence, "proof", protocol.Short(proof.ID()))
	}
	reconfigured := false
	for _, learnt := range outcome.Learnt {
		if learnt.Fork {
			log.Warnw("learnt a branch of a fork", "root", protocol.Short(learnt.Value.Root()), "size", learnt.Value.Size())
		}
		reconfigured = reconfigured || learnt.Transition
	}
	if reconfigured {
		status := n.loop.Peer().Status()
		var members []string
		for _, member := range status.Members {
			members = append(members, n.label(member))
		}
		role := string(status.Role)
		if slices.Contains(n.retired(status), status.Replica) {
			role = "retired"
		}
		log.Infow("the configuration changed", "members", members, "period", status.Period, "role", role)
	}
}

// tick advances the one-shot machine's clock, and follows changes in the peer's status. It runs on the loop.
func (n *Node) tick() {
	n.oneShot.Tick()
	// Tick is no method of Faults, since that would break its other implementations.
	if faults, ticks := n.faults.(interface{ Tick() }); ticks {
		faults.Tick()
	}
	before, now := n.lastStatus, n.peerStatus()
	n.lastStatus = now
	n.listReaders()
	n.logReadDenied()
	core.Probe(n.loop.Peer())
	if n.diskless {
		n.activity.tick(now.Rounds > before.Rounds || n.loop.HasCallers(), n.feed.IsWatched())
	} else {
		n.tickCheckups(now)
	}
	if now.Refusal != before.Refusal && now.Refusal != "" && !n.copies.left {
		log.Errorw("this replica will never sign again, and goes on as an observer; replace it", "why", now.Refusal)
	}
	if now.Pending != before.Pending || now.Period != before.Period || !slices.Equal(now.Accused, before.Accused) {
		n.host.SetTrusted(trustedPeers(now))
	}
}
