package feed

import (
	"slices"

	"github.com/rala-project/rala/protocol"
)

// parked is the watchers that wait at the journal's end, by the object that they watch.
type parked map[string]*prefixIndex

// prefixIndex finds the watchers of a name with one lookup for each length that their prefixes have, however many they are.
type prefixIndex struct {
	watchers map[string][]*Watcher // by prefix
	lengths  []int                 // of those prefixes, each once, the shortest first
	prefixes map[int]int           // how many have each length
}

func (p parked) add(w *Watcher) {
	index, prefix := p[w.filter.Object], w.filter.Prefix
	if index == nil {
		index = &prefixIndex{watchers: map[string][]*Watcher{}, prefixes: map[int]int{}}
		p[w.filter.Object] = index
	}
	if index.watchers[prefix] == nil {
		index.prefixes[len(prefix)]++
	}
	if i, found := slices.BinarySearch(index.lengths, len(prefix)); !found {
		index.lengths = slices.Insert(index.lengths, i, len(prefix))
	}
	index.watchers[prefix] = append(index.watchers[prefix], w)
}

func (p parked) remove(w *Watcher) {
	for _, other := range p.take(w.filter.Object, w.filter.Prefix) {
		if other != w {
			p.add(other)
		}
	}
}

// take removes and returns the watchers of exactly this object and prefix.
func (p parked) take(object, prefix string) []*Watcher {
	index := p[object]
	if index == nil || index.watchers[prefix] == nil {
		return nil
	}
	taken := index.watchers[prefix]
	delete(index.watchers, prefix)
	index.prefixes[len(prefix)]--
	if index.prefixes[len(prefix)] == 0 {
		delete(index.prefixes, len(prefix))
		index.lengths = slices.DeleteFunc(index.lengths, func(length int) bool { return length == len(prefix) })
	}
	if len(index.watchers) == 0 {
		delete(p, object)
	}
	return taken
}

func (p parked) takeAll() (taken []*Watcher) {
	for _, index := range p {
		for _, watchers := range index.watchers {
			taken = append(taken, watchers...)
		}
	}
	clear(p)
	return taken
}

// takeInterested removes and returns the watchers that want any event of a record.
func (p parked) takeInterested(r record) (taken []*Watcher) {
	for i := range r.events {
		e := &r.events[i]
		if e.what != protocol.Applied {
			return append(taken, p.takeAll()...)
		}
		for _, object := range [...]string{"", objects[e.operation.Kind]} {
			for _, prefix := range p[object].prefixesOf(e.operation.Name) {
				taken = append(taken, p.take(object, prefix)...)
			}
		}
	}
	return taken
}

// prefixesOf returns the watched prefixes that start a name. The index may be nil.
func (index *prefixIndex) prefixesOf(name string) (watched []string) {
	if index == nil {
		return nil
	}
	for _, length := range index.lengths {
		if length > len(name) {
			break
		}
		if index.watchers[name[:length]] != nil {
			watched = append(watched, name[:length])
		}
	}
	return watched
}
