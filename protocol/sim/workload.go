package sim

import (
	"slices"

	"github.com/rala-project/rala/protocol/trie"
)

// workload is how the callers of one run behave.
type workload struct {
	*world
	cancelling float64 // the share of the operations that are cancelled
	following  float64 // the share whose caller comes straight back with another
	blackouts  float64 // the share whose end is followed at once by a power cut everywhere
	over       bool
}

func newWorkload(w *world) *workload {
	return &workload{
		world:      w,
		cancelling: pick(w, []float64{0, 0.1, 0.4}),
		following:  pick(w, []float64{0, 0.2, 0.4}),
		blackouts:  pick(w, []float64{0, 0, 0, 0.05}),
	}
}

// onSomePeer runs an action later, on a correct process if there is one.
func (w *world) onSomePeer(delay millis, action func(*process)) {
	w.after(delay, func() {
		if correct := w.correct(); len(correct) > 0 {
			action(pick(w, correct))
		}
	})
}

// roundTrip is about the longest that a proposal and its reply take.
func (w *world) roundTrip() millis { return 2 * (w.network.maxDelay + 3) }

// scheduleOperations works in bursts, so that operations overlap.
func (l *workload) scheduleOperations(duration millis) {
	for range 1 + l.random.IntN(4) {
		burst := l.upTo(duration - 20)
		for range 1 + l.random.IntN(4) {
			l.onSomePeer(burst+l.upTo(20), l.callSome)
		}
		// The slow peer's answers are under way for long enough to be overtaken.
		for slow := range l.network.slow {
			l.after(burst, func() { l.callOne(slow) })
		}
	}
}

// callSome starts an operation, and often more on the same peer while the first is in flight.
func (l *workload) callSome(p *process) {
	l.callOne(p)
	for l.chance(0.3) {
		l.after(l.upTo(l.roundTrip()+l.network.slow[p]), func() { l.callOne(p) })
	}
}

func (l *workload) callOne(p *process) {
	if l.over || !p.isCorrect() {
		return
	}
	o := l.randomOperation(p)
	o.then = func() { l.follow(o) }
	l.maybeCancel(o)
}

// follow acts at the instant when an operation is done, since the promises are tightest then.
func (l *workload) follow(o *operation) {
	if l.over {
		return
	}
	if l.chance(l.blackouts) {
		l.blackout()
		return
	}
	if l.chance(l.following) {
		l.callOne(o.client)
	}
	// A peer that is in the middle of a round is tempted to serve a new caller with it.
	busy := l.filter(func(p *process) bool { return p.isCorrect() && p != o.client && len(p.open) > 0 })
	if o.isWrite() && len(busy) > 0 && l.chance(0.5) {
		pick(l.world, []func(*process) *operation{l.put, l.put, l.read})(pick(l.world, busy))
	}
}

func (l *workload) randomOperation(p *process) *operation {
	switch choice := l.random.IntN(10); {
	case choice < 2:
		return l.add(p)
	case choice < 5:
		return l.put(p)
	case choice < 6 && l.truth.added > 0:
		return l.remove(p, number(l.random.IntN(int(l.truth.added))))
	case choice < 7:
		return l.audit(p)
	}
	return l.read(p)
}

func (l *workload) maybeCancel(o *operation) {
	switch {
	case !l.chance(l.cancelling):
	case l.chance(0.2):
		l.cancel(o)
		o.withdrawn = true // no flush has put it in an entry
	default:
		l.after(l.upTo(l.roundTrip()), func() { l.cancel(o) })
	}
}

// splitAndWrite gives a liar its chance to fork, which random writes seldom do.
func (w *world) splitAndWrite() {
	w.partition()
	for side := range 2 {
		if there := w.filter(func(p *process) bool { return p.isCorrect() && p.side == side }); len(there) > 0 {
			w.add(pick(w, there))
		}
	}
}

// scheduleChanges makes most changes at about one time, through different peers, and has reads cross them.
func (l *workload) scheduleChanges(duration millis) {
	burst := l.upTo(duration - 10)
	for range pick(l.world, []int{0, 0, 1, 2, 2, 3}) {
		at := burst + l.upTo(10)
		if l.chance(0.3) {
			at = l.upTo(duration)
		}
		l.onSomePeer(at, l.changeMembers)
		for range l.random.IntN(3) {
			l.onSomePeer(at+l.upTo(2*l.roundTrip()), func(p *process) { l.read(p) })
		}
	}
}

// maxChanges keeps the model's search through their subsets short.
const maxChanges = 8

// changeMembers adds and removes up to two replicas each. It seldom makes a change that could cost the honest replicas their quorum.
func (l *workload) changeMembers(p *process) {
	var added, removed []*process
	members := p.peer.Status().Members
	for _, i := range l.random.Perm(len(l.processes)) {
		switch q := l.processes[i]; {
		case q.key == nil || l.chance(0.5):
		case !slices.Contains(members, q.id()) && len(added) < 2:
			added = append(added, q)
		case slices.Contains(members, q.id()) && len(removed) < min(2, len(members)+len(added)-1):
			removed = append(removed, q)
		}
	}
	c, _ := changeOf(added, removed)
	if len(c) == 0 || len(l.truth.administered) >= maxChanges {
		return
	}
	changes := append(slices.Clone(l.truth.administered), c)
	if l.isQuorum(l.configurationOf(trie.Trie{}), changes, replicasOf(l.filter((*process).isHonest))) || l.chance(0.3) {
		l.reached["administrators' change"] = true
		l.configure(p, added, removed)
	}
}
