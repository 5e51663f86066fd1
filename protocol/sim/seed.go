package sim

import (
	"fmt"
	"math/rand/v2"

	"github.com/rala-project/rala/protocol"
)

// adversary takes over a replica.
type adversary struct {
	name   string
	weight int // how often it is picked
	add    func(w *world, replica *process)
}

var adversaries = []adversary{
	{"equivocator", 1, addEquivocator},
	{"omitter", 1, addOmitter},
	{"inventor", 1, addInventor},
	{"stale", 1, addStale},
	{"silent", 1, addSilent},
	{"garbler", 1, addGarbler},
	{"chatterbox", 2, addChatterbox},
	{"two-faced", 3, addTwoFaced},
	{"key keeper", 2, addKeyKeeper},
	{"two chains", 3, addTwoChains},
	{"twins", 3, addTwin},
	{"thief", 3, addThief},
}

// warmUp lets the replicas recall what they signed. Cut off before that, they would sign nothing while the faults last.
const warmUp millis = 300

// newSeededWorld returns a random world whose processes have yet to start.
func newSeededWorld(seed uint64, version int, trace func(string)) *world {
	pop := randomPopulation(rand.New(rand.NewPCG(seed, uint64(version-1))), version)
	w := newWorld(seed, pop)
	w.trace = trace
	w.network = network{
		loss:        pick(w, []float64{0, 0, 0.02, 0.1, 0.3}),
		gossipLoss:  pick(w, []float64{0, 0, 0.5, 1}),
		duplication: pick(w, []float64{0, 0.1}),
		maxDelay:    pick(w, []millis{2, 10, 60}),
		slow:        map[*process]millis{pick(w, w.processes): pick(w, []millis{0, 30, 100})},
	}
	w.log(func() string { return fmt.Sprintf("%+v", pop) })
	w.addAdversaries(pop)
	w.shrinkLimits()
	if version > 1 {
		w.addWriters(pop)
	} else if w.chance(0.2) {
		w.mixInRelease1()
	}
	w.floodChance = 0.35
	return w
}

func randomPopulation(r *rand.Rand, version int) population {
	pop := population{replicas: 1 + r.IntN(7), spares: r.IntN(3), candidates: r.IntN(3), clients: 1 + r.IntN(1+r.IntN(8)), quorum: protocol.Majority}
	if r.IntN(5) == 0 {
		pop.quorum = protocol.TwoThirds
	}
	// These are the smallest sizes that outlast one liar, and so those in which it does the most.
	if r.IntN(5) < 2 {
		pop.replicas = map[protocol.QuorumRule]int{protocol.Majority: 3, protocol.TwoThirds: 4}[pop.quorum]
	}
	pop.version = version
	if version > 1 && r.IntN(10) > 0 {
		pop.listedWriters, pop.listedReaders, pop.ungranted = true, r.IntN(4) == 0, r.IntN(min(pop.clients, 3))
	}
	return pop
}

// addWriters has some clients bring their own grants, and adds the adversaries that only listed writers have.
func (w *world) addWriters(pop population) {
	w.successions = w.chance(0.6)
	if !pop.listedWriters {
		return
	}
	for _, p := range w.filter(func(p *process) bool { return p.mayBeDenied && !p.isStranger }) {
		if w.chance(0.6) {
			w.present(p)
			w.reached["presented grant"] = true
			p.mayBeDenied = w.successions
		}
	}
	if w.chance(0.5) {
		w.reached["rogue writer"] = true
		addRogue(w)
	}
	if w.chance(0.4) {
		w.reached["cutter"] = true
		addCutter(w)
	}
}

// addAdversaries mostly leaves the honest replicas a quorum, so that the run owes progress.
func (w *world) addAdversaries(pop population) {
	most := (pop.replicas - 1) / 2
	if pop.quorum == protocol.TwoThirds {
		most = (pop.replicas - 1) / 3
	}
	if w.chance(0.2) {
		most = pop.replicas
	}
	var weighted []adversary
	for _, a := range adversaries {
		for range a.weight {
			weighted = append(weighted, a)
		}
	}
	count := min(pick(w, []int{0, 0, 1, 1, 1, 2, 3}), most)
	for _, i := range w.random.Perm(pop.replicas)[:count] {
		a := pick(w, weighted)
		w.reached[a.name] = true
		w.log(func() string { return a.name + " at " + w.processes[i].name })
		a.add(w, w.processes[i])
	}
	if w.chance(0.15) {
		w.reached["forger"] = true
		addForger(w)
	}
}

// episodes is the length of a run. Most are short, so that many worlds are tried, and a few build up a long history.
func (w *world) episodes() int {
	switch choice := w.random.IntN(100); {
	case choice < 1:
		w.reached["long run"] = true
		return 10 + w.random.IntN(20)
	case choice < 9:
		return 2 + w.random.IntN(4)
	}
	return 1
}

// play runs episodes in which anything may fail. Then the faults end, most
// often all but a quorum are stopped, and the rest must keep every promise.
func (w *world) play() error {
	w.startAll()
	w.runFor(pick(w, []millis{0, warmUp, warmUp, warmUp}))
	load := newWorkload(w)
	for range w.episodes() {
		duration := 300 + w.upTo(700)
		load.scheduleOperations(duration)
		load.scheduleChanges(duration)
		load.scheduleMotions(duration)
		if len(w.liars()) > 0 && w.chance(0.5) {
			w.after(w.upTo(duration/3), w.splitAndWrite)
		}
		w.scheduleFaults(duration)
		w.runFor(duration + 1)
	}
	load.over = true
	w.endFaults()
	if w.chance(0.5) {
		for _, p := range w.filter(func(p *process) bool { return !p.isHonest() }) {
			p.stop()
		}
	}
	if w.failure == nil && w.chance(0.8) {
		return w.finish(w.stopAllButAQuorum()...)
	}
	return w.finish()
}
