package loop

import (
	"context"
	"sync"
	"time"
)

// Recheck shares one read among all the callers that were denied meanwhile. However many they are,
// and however soon they try again, they cost the network one read at a time, and a pause after each.
type Recheck struct {
	Read    func(context.Context) error
	Timeout time.Duration // of a read, and of a caller's wait
	Pause   time.Duration

	mu        sync.Mutex
	next      *sharedRead // the one that has not begun; nil if nobody waits for it
	isRunning bool
}

type sharedRead struct {
	done chan struct{}
	err  error // set before done is closed
}

// Await returns how a read ended that began after this call did. One under way could miss what the caller has just been granted.
func (r *Recheck) Await(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, r.Timeout)
	defer cancel()
	read := r.join()
	select {
	case <-read.done:
		return read.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Recheck) join() *sharedRead {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.next == nil {
		r.next = &sharedRead{done: make(chan struct{})}
	}
	if !r.isRunning {
		r.isRunning = true
		go r.run()
	}
	return r.next
}

func (r *Recheck) run() {
	for read := r.takeNext(); read != nil; read = r.takeNext() {
		ctx, cancel := context.WithTimeout(context.Background(), r.Timeout)
		read.err = r.Read(ctx)
		cancel()
		close(read.done)
		time.Sleep(r.Pause)
	}
}

func (r *Recheck) takeNext() *sharedRead {
	r.mu.Lock()
	defer r.mu.Unlock()
	read := r.next
	r.next, r.isRunning = nil, read != nil
	return read
}
