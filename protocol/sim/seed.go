package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/rala-project/rala/protocol"
)

// adversaries each corrupt a replica, or add a process of their own.
var adversaries = []struct {
	name   string
	enlist func(w *world, replica *process)
}{
	{"devnet mode", enlistDevnetLiar},
	{"two-faced", enlistTwoFaced},
	{"twins", enlistTwin},
	{"thief", enlistThief},
	{"two chains", enlistTwoChains},
	{"chatterbox", enlistChatterbox},
	{"forger", enlistForger},
}

// warmUp lets the replicas recall what they signed. Cut off before that, they would wait out the safety phase.
const warmUp millis = 300

// runSeed plays a safety phase in which anything goes, and then a liveness
// phase with only a quorum of the honest replicas.
func runSeed(seed uint64, trace func(string)) (coverage, error) {
	r := rand.New(rand.NewPCG(seed, 0))
	c := cast{replicas: 1 + r.IntN(7), spares: r.IntN(3), candidates: r.IntN(3), clients: 1 + r.IntN(1+r.IntN(8)), quorum: protocol.Majority}
	if r.IntN(3) == 0 {
		c.replicas = 3 // the size at which a single liar does the most
	}
	if r.IntN(5) == 0 {
		c.quorum = protocol.TwoThirds
	}
	w := newWorld(seed, c)
	w.trace = trace
	w.network = network{
		loss:        pick(w, []float64{0, 0, 0.02, 0.1, 0.3}),
		gossipLoss:  pick(w, []float64{0, 0, 0.5, 1}),
		duplication: pick(w, []float64{0, 0.1}),
		maxDelay:    pick(w, []millis{2, 10, 60}),
		slow:        map[*process]millis{pick(w, w.processes): pick(w, []millis{0, 100})},
	}
	w.log(func() string { return fmt.Sprintf("%+v", c) })
	for _, i := range w.random.Perm(c.replicas)[:min(pick(w, []int{0, 0, 1, 1, 1, 2, 3}), c.replicas)] {
		adversary := pick(w, adversaries)
		w.truth.reached[adversary.name] = 1
		w.log(func() string { return adversary.name + " at " + w.processes[i].name })
		adversary.enlist(w, w.processes[i])
	}
	w.startAll()
	w.runFor(pick(w, []millis{0, warmUp, warmUp, warmUp}))

	span := 300 + w.within(900)
	w.scheduleOperations(span)
	w.scheduleFaults(span)
	if w.truth.anyoneLied {
		w.after(w.within(span/2), w.writeOnEachSide)
	}
	w.scheduleChanges(span)
	w.runFor(span + 1)

	w.calm()
	if w.chance(0.5) {
		for _, p := range w.those(func(p *process) bool { return !p.isHonest() }) {
			p.crash()
			p.retired = true
		}
	}
	if w.failure == nil && w.chance(0.8) {
		w.thinOut()
	}
	return w.truth.reached, w.finish()
}

// someone runs action later, on a correct process if there is one.
func (w *world) someone(at millis, action func(*process)) {
	w.after(at, func() {
		if correct := w.those((*process).isCorrect); len(correct) > 0 {
			action(pick(w, correct))
		}
	})
}

// scheduleOperations works in bursts, so that operations overlap.
func (w *world) scheduleOperations(span millis) {
	for range 1 + w.random.IntN(5) {
		burst := w.within(span - 20)
		for range 1 + w.random.IntN(4) {
			w.someone(burst+w.within(20), func(p *process) {
				switch choice := w.random.IntN(10); {
				case choice < 3:
					w.add(p)
				case choice < 5:
					w.put(p)
				case choice < 6 && w.truth.added > 0:
					w.remove(p, byte(w.random.IntN(int(w.truth.added))))
				case choice < 7:
					w.audit(p)
				default:
					w.read(p)
				}
			})
		}
	}
}

// writeOnEachSide gives a liar its chance, which random writes seldom do.
func (w *world) writeOnEachSide() {
	for side := range 2 {
		if there := w.those(func(p *process) bool { return p.isCorrect() && p.side == side }); len(there) > 0 {
			w.add(pick(w, there))
		}
	}
}

func (w *world) scheduleFaults(span millis) {
	for range w.random.IntN(4) {
		p := pick(w, w.processes[:1+w.random.IntN(len(w.processes))]) // replicas come first
		w.after(w.within(span), func() {
			switch w.random.IntN(6) {
			case 0:
				p.disk.full = true
			case 1:
				p.crash()
				w.after(w.within(400), p.start)
			default:
				p.fuse = 1 + w.random.IntN(12)
			}
		})
	}
	for range w.random.IntN(3) {
		start := w.within(span) * millis(w.random.IntN(2))
		w.after(start, w.partition)
		w.after(start+w.within(span-start), func() { w.mend(w.chance(0.5)) })
	}
}

// partition parts twins, and leaves the other adversaries in touch with both sides.
func (w *world) partition() {
	first := map[protocol.PeerKey]*process{}
	even, turn := w.chance(0.5), 0
	for _, p := range w.processes {
		if p.side = w.random.IntN(2); even && p.isHonest() {
			p.side, turn = turn%2, turn+1
		}
		if twin := first[p.address()]; twin != nil {
			p.side = 1 - twin.side
		} else if p.corrupt != nil {
			p.side = bystander
		}
		first[p.address()] = p
	}
	w.log(func() (line string) {
		for _, p := range w.processes {
			line += fmt.Sprintf("%s:%d ", p.name, p.side)
		}
		return "partition " + line
	})
}

// scheduleChanges makes most changes at about one time, through different peers.
func (w *world) scheduleChanges(span millis) {
	burst := w.within(span - 10)
	for range pick(w, []int{0, 0, 1, 2, 2, 3}) {
		at := burst + w.within(10)
		if w.chance(0.3) {
			at = w.within(span)
		}
		w.someone(at, func(p *process) {
			var added, removed []*process
			members := p.peer.Status().Members
			for _, i := range w.random.Perm(len(w.processes)) {
				switch q := w.processes[i]; {
				case q.key == nil || w.chance(0.5):
				case !slices.Contains(members, q.id()) && len(added) < 2:
					added = append(added, q)
				case slices.Contains(members, q.id()) && len(removed) < min(2, len(members)+len(added)-1):
					removed = append(removed, q)
				}
			}
			if len(added)+len(removed) > 0 {
				w.truth.reached["administrators' change"] = 1
				w.configure(p, added, removed)
			}
		})
	}
}
