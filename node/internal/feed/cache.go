package feed

import (
	"context"
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/rala-project/rala/protocol"
)

const (
	maxCachedBytes    = 32 << 20 // the largest record takes about 6 MiB, and so does the largest text
	itemOverheadBytes = 256
)

// place names an event: a record by the cursor before it, and an index there.
type place struct {
	before protocol.Cursor
	index  int
}

// wholeRecord is the index under which a record itself is cached.
const wholeRecord = -1

// item is a record, or else the text of one large event.
type item struct {
	record record
	text   []byte
}

func (i item) bytes() int { return itemOverheadBytes + i.record.bytes + cap(i.text) }

// cache holds what watchers have used lately. Whoever must wait lets go of its item, and asks again afterwards.
type cache struct {
	loading chan struct{} // holds one load at a time, which bounds the memory and the processor time of all replays

	mu    sync.Mutex
	items *simplelru.LRU[place, item]
	bytes int
}

func newCache() *cache {
	c := &cache{loading: make(chan struct{}, 1)}
	c.items, _ = simplelru.NewLRU(math.MaxInt, func(_ place, gone item) { c.bytes -= gone.bytes() }) // it fails only for a size below 1
	return c
}

func (c *cache) get(at place) (item, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.items.Get(at)
}

func (c *cache) put(at place, i item) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.items.Remove(at)
	c.items.Add(at, i)
	c.bytes += i.bytes()
	for c.bytes > maxCachedBytes {
		c.items.RemoveOldest()
	}
}

func (c *cache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.items.Purge()
}

// fetch returns an item, and waits for its turn to load it if it is missing.
func (c *cache) fetch(ctx context.Context, at place, load func() (item, error)) (item, error) {
	if cached, ok := c.get(at); ok {
		return cached, nil
	}
	select {
	case c.loading <- struct{}{}:
		defer func() { <-c.loading }()
		return c.fetchInTurn(at, load)
	case <-ctx.Done():
		return item{}, ctx.Err()
	}
}

// fetchInTurn is fetch for a caller whose turn it is.
func (c *cache) fetchInTurn(at place, load func() (item, error)) (item, error) {
	if cached, ok := c.get(at); ok {
		return cached, nil
	}
	loaded, err := load()
	if err == nil && (len(loaded.record.events) > 0 || loaded.text != nil) { // the journal's end moves, so it is not kept
		c.put(at, loaded)
	}
	return loaded, err
}
