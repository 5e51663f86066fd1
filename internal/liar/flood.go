package liar

const (
	floodEntriesPerTick = 200
	// A steady trickle is certified as it comes, like honest load. A wave is over four times
	// what an honest member could bring between two certificates.
	waveEntriesPerMember = 2500
	// maxFloodBacklog bounds the flooder's own memory, since the others certify less than it makes.
	maxFloodBacklog = 30_000
)

// Tick does what the mode does unasked. Call it after each of the peer's ticks.
func (l *Liar) Tick() {
	if l.Mode != Honest {
		l.takeUpGrant()
	}
	if floods := l.Mode == Flood; floods != l.isFlooding {
		l.isFlooding, l.wave = floods, nil
		core.SetFlooding(l.peer, floods)
	}
	if l.isFlooding {
		l.flood()
	}
}

// flood makes new empty entries. Once it has a wave of them it hands them to the peer, and waits for none.
func (l *Liar) flood() {
	status := l.peer.Status()
	if status.Joined.Size() >= status.Learnt.Size()+maxFloodBacklog {
		return
	}
	for range floodEntriesPerTick {
		l.wave = append(l.wave, l.newEntry(answer{value: status.Learnt}))
	}
	if len(l.wave) < waveEntriesPerMember*len(status.Members) {
		return
	}
	for _, entry := range l.wave {
		if ticket, err := l.peer.Submit(entry); err == nil { // a flooder does not care what is refused
			l.peer.Cancel(ticket)
		}
	}
	l.wave = nil
}
