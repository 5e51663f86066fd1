package feed

import (
	"slices"
	"strings"

	"github.com/rala-project/rala/protocol"
)

// parked is the watchers that wait at the journal's end, by the object that they watch, and sorted by their prefix.
// So the cost of finding those that want a write hardly grows with their number.
type parked map[string][]*Watcher

func search(watchers []*Watcher, prefix string) (first int, found bool) {
	return slices.BinarySearchFunc(watchers, prefix, func(w *Watcher, prefix string) int { return strings.Compare(w.filter.Prefix, prefix) })
}

func (p parked) add(w *Watcher) {
	i, _ := search(p[w.filter.Object], w.filter.Prefix)
	p[w.filter.Object] = slices.Insert(p[w.filter.Object], i, w)
}

func (p parked) remove(w *Watcher) {
	if i := slices.Index(p[w.filter.Object], w); i >= 0 {
		p.cut(w.filter.Object, i, i+1)
	}
}

func (p parked) cut(object string, from, to int) {
	p[object] = slices.Delete(p[object], from, to)
	if len(p[object]) == 0 {
		delete(p, object)
	}
}

func (p parked) takeAll() (taken []*Watcher) {
	for _, watchers := range p {
		taken = append(taken, watchers...)
	}
	clear(p)
	return taken
}

// takeInterested removes and returns the watchers that want any event of a record.
func (p parked) takeInterested(r record) (taken []*Watcher) {
	for _, e := range r.events {
		if e.what != protocol.Applied {
			return append(taken, p.takeAll()...)
		}
		taken = p.takePrefixesOf(taken, "", e.operation.Name)
		taken = p.takePrefixesOf(taken, objects[e.operation.Kind], e.operation.Name)
	}
	return taken
}

// takePrefixesOf moves to taken the watchers of an object whose prefix starts a name, the longest prefix first.
func (p parked) takePrefixesOf(taken []*Watcher, object, name string) []*Watcher {
	for {
		watchers := p[object]
		first, _ := search(watchers, name)
		end := first
		for end < len(watchers) && watchers[end].filter.Prefix == name {
			end++
		}
		if end > first {
			taken = append(taken, watchers[first:end]...)
			p.cut(object, first, end)
		}
		if first == 0 {
			return taken
		}
		// Any shorter prefix of the name sorts before it, and so also starts the prefix that sorts just before it.
		name = commonPrefix(name, watchers[first-1].filter.Prefix)
	}
}

func commonPrefix(a, b string) string {
	length := 0
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return a[:length]
}
