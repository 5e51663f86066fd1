package cli

import (
	"io"
	"sync"
	"time"
)

// maxQueuedBytes is how much of the log waits for a reader that has stalled.
const maxQueuedBytes = 1 << 20

// logQueue is a writer that never blocks and never fails. What the real output cannot take is dropped, a whole line at a time.
type logQueue struct {
	out    io.Writer
	onLoss func(lines int) // called once the output takes lines again

	mu      sync.Mutex
	lines   []string
	bytes   int
	lost    int
	drained chan struct{} // closed when the goroutine that writes has ended; nil while there is none
}

func (q *logQueue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.lines, q.bytes = append(q.lines, string(line)), q.bytes+len(line)
	// The oldest go, since the last lines say why a node stopped.
	for q.bytes > maxQueuedBytes && len(q.lines) > 1 {
		q.pop()
		q.lost++
	}
	if q.drained == nil {
		q.drained = make(chan struct{})
		go q.drain()
	}
	return len(line), nil
}

func (q *logQueue) pop() string {
	line := q.lines[0]
	q.lines, q.bytes = q.lines[1:], q.bytes-len(line)
	return line
}

func (q *logQueue) drain() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.lines) > 0 {
		line, lost := q.pop(), q.lost
		q.mu.Unlock()
		_, err := io.WriteString(q.out, line)
		if err == nil && lost > 0 {
			q.onLoss(lost)
		}
		q.mu.Lock()
		if err == nil {
			q.lost -= lost
		} else {
			q.lost++
		}
	}
	close(q.drained)
	q.drained = nil
}

// wait returns once all is written, or at the deadline.
func (q *logQueue) wait(deadline time.Time) {
	q.mu.Lock()
	drained := q.drained
	q.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(time.Until(deadline)):
		}
	}
}

// Sync and Close complete [zap.Sink]. Neither may wait for the reader.
func (*logQueue) Sync() error  { return nil }
func (*logQueue) Close() error { return nil }
