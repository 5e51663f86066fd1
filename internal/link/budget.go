package link

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rala-project/rala/protocol"
)

// What strangers may cost. Members are held to none of it, so it is also their reserve.
const (
	// This is for what each sends and what it is sent, which caps its catch-up work too.
	defaultBytesPerSecond = 16 << 20
	burstBytes            = 2 * protocol.MaxMessageBytes
	perMessageBytes       = 2 << 10
	forgetAfterQuiet      = time.Minute

	// Larger messages share this much memory in each direction. Smaller ones always fit, one a peer.
	sharedBytes = 2 * protocol.MaxMessageBytes
	smallBytes  = 64 << 10
)

// Budget is shared by all the links of a host.
type Budget struct {
	// BytesPerSecond may be changed before the first use.
	BytesPerSecond int

	isTrusted func(peer.ID) bool
	reading   *semaphore.Weighted
	queued    atomic.Int64

	mu       sync.Mutex
	accounts map[peer.ID]*account
	swept    time.Time
}

type account struct {
	limiter *rate.Limiter
	heard   atomic.Int64 // in Unix nanoseconds
}

// NewBudget limits every peer but the trusted ones.
func NewBudget(isTrusted func(peer.ID) bool) *Budget {
	return &Budget{BytesPerSecond: defaultBytesPerSecond, isTrusted: isTrusted, reading: semaphore.NewWeighted(sharedBytes), accounts: map[peer.ID]*account{}}
}

// IsTrusted reports whether a peer is free of the limits.
func (b *Budget) IsTrusted(id peer.ID) bool { return b.isTrusted(id) }

func (b *Budget) account(id peer.ID) *account {
	b.mu.Lock()
	defer b.mu.Unlock()
	if a, ok := b.accounts[id]; ok {
		return a
	}
	if now := time.Now(); now.Sub(b.swept) > forgetAfterQuiet {
		b.swept = now
		for other, a := range b.accounts {
			if now.Sub(time.Unix(0, a.heard.Load())) > forgetAfterQuiet {
				delete(b.accounts, other)
			}
		}
	}
	b.accounts[id] = &account{limiter: rate.NewLimiter(rate.Limit(b.BytesPerSecond), burstBytes)}
	return b.accounts[id]
}

// Heard returns when a byte last came from a peer on any link.
func (b *Budget) Heard(id peer.ID) time.Time { return time.Unix(0, b.account(id).heard.Load()) }

// Allow charges a peer for a message that came some other way, unless it is over its rate.
func (b *Budget) Allow(id peer.ID, size int) bool {
	return b.isTrusted(id) || b.account(id).limiter.AllowN(time.Now(), size+perMessageBytes)
}

// admit waits until a message may be read. Meanwhile the stream's flow control holds its sender back.
func (b *Budget) admit(ctx context.Context, id peer.ID, size int) (release func(), err error) {
	release = func() {}
	if b.isTrusted(id) {
		return release, nil
	}
	if err := b.account(id).limiter.WaitN(ctx, size+perMessageBytes); err != nil || size <= smallBytes {
		return release, err
	}
	if err := b.reading.Acquire(ctx, int64(size)); err != nil {
		return release, err
	}
	return func() { b.reading.Release(int64(size)) }, nil
}

// reserve makes room for a message behind backlog bytes to the same peer. It returns what to give back once that is written.
func (b *Budget) reserve(id peer.ID, backlog, size int) (taken int64, ok bool) {
	if b.isTrusted(id) {
		return 0, backlog+size <= 2*protocol.MaxMessageBytes
	}
	b.account(id).limiter.ReserveN(time.Now(), size)
	if backlog+size <= smallBytes {
		return 0, true
	}
	if backlog+size > protocol.MaxMessageBytes+smallBytes || b.queued.Load()+int64(size) > sharedBytes {
		return 0, false
	}
	b.queued.Add(int64(size))
	return int64(size), true
}
