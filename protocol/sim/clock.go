package sim

import (
	"container/heap"
	"slices"
)

// millis is simulated time.
type millis int64

// patience is how long a run waits for what it is owed. It is far more than a network without faults needs.
func (w *world) patience() millis {
	// A member goes round its backlog at one piece a second. Where a piece has a key or two, a few rounds of that take minutes.
	if slices.ContainsFunc(w.processes, func(p *process) bool { return p.limits.DiffKeys <= 2 }) {
		return 180_000
	}
	return 60_000
}

func (w *world) after(delay millis, action func()) {
	w.events.made++
	heap.Push(&w.events, event{w.now + delay, w.events.made, action})
}

func (w *world) runFor(duration millis) {
	end := w.now + duration
	for w.failure == nil && len(w.events.queue) > 0 && w.events.queue[0].at <= end {
		next := w.events.queue[0]
		heap.Pop(&w.events)
		w.now = next.at
		next.action()
	}
	w.now = end
}

// runUntil reports whether done came to hold before patience ran out.
func (w *world) runUntil(done func() bool) bool {
	end := w.now + w.patience()
	for w.failure == nil && w.now < end {
		if done() {
			return true
		}
		w.runFor(20)
	}
	return false
}

type event struct {
	at     millis
	number uint64 // breaks ties the same way in every run
	action func()
}

// events is a [heap.Interface], earliest first.
type events struct {
	queue []event
	made  uint64
}

func (e *events) Len() int      { return len(e.queue) }
func (e *events) Swap(i, j int) { e.queue[i], e.queue[j] = e.queue[j], e.queue[i] }
func (e *events) Push(x any)    { e.queue = append(e.queue, x.(event)) } //nolint:errcheck // only events are pushed

func (e *events) Less(i, j int) bool {
	a, b := &e.queue[i], &e.queue[j]
	return a.at < b.at || a.at == b.at && a.number < b.number
}

// Pop returns nothing, which saves an allocation: runFor has read the event already.
func (e *events) Pop() any {
	e.queue = e.queue[:len(e.queue)-1]
	return nil
}
