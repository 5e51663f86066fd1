package protocol

// lingerTicks is how long an entry may stay uncertified before a peer that
// holds it stops waiting for its author.
const lingerTicks = 20

// heal evicts the accused members and fills the vacancies. Every peer does, and
// against one parent they all make the same entries.
func (p *Peer) heal() {
	if len(p.witness.proofs) == 0 || len(p.history.bases) > maxRoots {
		return
	}
	base := p.configuration(p.history.learnt)
	for _, replica := range p.witness.accused() {
		if base.marks[replica].isMember() && !p.configuration(p.joined).marks[replica].isExcluded() {
			p.repair(Evicted, replica)
		}
	}
	pending := p.configuration(p.joined)
	if spare, ok := base.successor(); ok && pending.vacancies > 0 && pending.marks[spare].isUnusedSpare() {
		p.repair(Promoted, spare)
	}
}

func (p *Peer) repair(kind MarkKind, replica ReplicaID) {
	if _, err := p.joinOwn(p.genesis.NewRepair(p.history.parent(), kind, replica)); err != nil {
		p.outcome.Dropped = append(p.outcome.Dropped, Dropped{p.self(), err})
	}
}

// unsettled reports whether a fork awaits its join or a change its certificate.
func (p *Peer) unsettled() bool {
	return len(p.history.heads) > 1 || changesOf(p.joined).Root() != changesOf(p.history.learnt).Root()
}

// settleLingering takes over the writes of clients that went away. One of them
// may have been acknowledged by a certificate that nobody else saw.
func (p *Peer) settleLingering() {
	c := &p.client
	if p.now%lingerTicks != 0 {
		return
	}
	if len(c.goals) == 0 && !p.history.learnt.Covers(c.lingering) {
		c.goals = append(c.goals, &goal{target: c.lingering})
	}
	c.lingering = p.joined
}
