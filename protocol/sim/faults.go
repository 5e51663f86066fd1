package sim

import (
	"fmt"
	"slices"

	"github.com/rala-project/rala/protocol"
)

func (w *world) scheduleFaults(duration millis) {
	for range w.random.IntN(4) {
		p := pick(w, w.processes[:1+w.random.IntN(len(w.processes))]) // replicas come first, and so more often
		w.after(w.upTo(duration), func() {
			switch w.random.IntN(6) {
			case 0:
				p.disk.full = true
			case 1:
				w.crashAndRestart(p)
			default:
				p.stepsToPowerCut = 1 + w.random.IntN(12)
			}
		})
	}
	for range w.random.IntN(3) {
		start := pick(w, []millis{0, w.upTo(duration)})
		w.after(start, w.partition)
		w.after(start+w.upTo(duration-start), func() { w.endPartition(w.chance(0.5)) })
	}
}

func (w *world) crashAndRestart(p *process) {
	p.crash()
	w.after(w.upTo(400), p.start)
}

// blackout cuts the power of every process at once.
func (w *world) blackout() {
	w.reached["blackout"] = true
	for _, p := range w.processes {
		w.crashAndRestart(p)
	}
}

// partition puts twins on different sides, and leaves the other adversaries in touch with both.
func (w *world) partition() {
	byAddress := map[protocol.PeerKey]*process{}
	evenly, honest := w.chance(0.75), 0
	for _, p := range w.processes {
		twin := byAddress[p.address()]
		switch {
		case twin != nil:
			p.side = 1 - twin.side
		case p.rewrite != nil:
			p.side = bothSides
		case evenly && p.isHonest():
			p.side = honest % 2
			honest++
		default:
			p.side = w.random.IntN(2)
		}
		byAddress[p.address()] = p
	}
	w.log(func() string {
		line := "partition"
		for _, p := range w.processes {
			line += fmt.Sprintf(" %s:%d", p.name, p.side)
		}
		return line
	})
}

// endFaults repairs the network, the disks and the power, and starts every process that is not stopped.
// Gossip stays as lossy as it was, since no promise depends on it.
func (w *world) endFaults() {
	w.network.loss, w.network.blocks = 0, nil
	w.endPartition(w.chance(0.3))
	for _, p := range w.processes {
		p.stepsToPowerCut, p.disk.full = 0, false
		if !p.hasPower() {
			p.crash()
		}
	}
	w.startAll()
}

// stopAllButAQuorum stops correct replicas and some clients, as long as the rest still owe progress, and returns them.
func (w *world) stopAllButAQuorum() (stopped []*process) {
	for _, i := range w.random.Perm(len(w.processes)) {
		victim := w.processes[i]
		if !victim.isCorrect() || victim.key == nil && w.chance(0.7) {
			continue
		}
		rest := slices.DeleteFunc(w.correct(), func(p *process) bool { return p == victim })
		if w.owesProgress(rest) {
			victim.stop()
			stopped = append(stopped, victim)
		}
	}
	return stopped
}
