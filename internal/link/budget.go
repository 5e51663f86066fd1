package link

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/libp2p/go-libp2p/core/peer"
	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/rala-project/rala/protocol"
)

// The limits on strangers, the peers that are not trusted. Members are free of them, so strangers cannot use up their share.
const (
	// The rate counts what a stranger sends and what it is sent, so it bounds the catch-up that it can ask for too.
	defaultBytesPerSecond = 16 << 20
	burstBytes            = 2 * protocol.MaxMessageBytes
	perMessageBytes       = 2 << 10 // added to each message received, so that tiny ones are not free
	// maxAccounts is well above the peers that can be connected. One that is forgotten gains no more than by taking a new key.
	maxAccounts = 4096

	// Each stranger may always have smallMessageBytes in memory. Beyond that, all of them share sharedBytes in each direction.
	sharedBytes       = 2 * protocol.MaxMessageBytes
	smallMessageBytes = 64 << 10
)

// Budget limits the rate and the memory of strangers' messages. All the links of a host share one.
// Package gossip's Start takes one, so its exported names are public, though this package is internal.
type Budget struct {
	// BytesPerSecond may be changed before the first use.
	BytesPerSecond int

	isTrusted    func(peer.ID) bool
	receiveBytes *semaphore.Weighted
	sendBytes    atomic.Int64

	mu       sync.Mutex
	accounts *simplelru.LRU[peer.ID, *account]
}

// epoch lets a time fit an atomic integer and stay monotonic, so that setting the clock cannot make a dead peer seem alive.
var epoch = time.Now()

type account struct {
	limiter   *rate.Limiter
	lastHeard atomic.Int64 // as the time since epoch, or 0 for never
}

// NewBudget limits every peer but the trusted ones.
func NewBudget(isTrusted func(peer.ID) bool) *Budget {
	accounts, _ := simplelru.NewLRU[peer.ID, *account](maxAccounts, nil) // it fails only for a size below 1
	return &Budget{
		BytesPerSecond: defaultBytesPerSecond,
		isTrusted:      isTrusted,
		receiveBytes:   semaphore.NewWeighted(sharedBytes),
		accounts:       accounts,
	}
}

// IsTrusted reports whether a peer is free of the limits.
func (b *Budget) IsTrusted(id peer.ID) bool { return b.isTrusted(id) }

// account returns a peer's account. If there is none it opens one, in place of the least recently used.
func (b *Budget) account(id peer.ID) *account {
	b.mu.Lock()
	defer b.mu.Unlock()
	a, ok := b.accounts.Get(id)
	if !ok {
		a = &account{limiter: rate.NewLimiter(rate.Limit(b.BytesPerSecond), burstBytes)}
		b.accounts.Add(id, a)
	}
	return a
}

// Heard returns when a byte last came from a peer on any link.
func (b *Budget) Heard(id peer.ID) time.Time {
	if heard := b.account(id).lastHeard.Load(); heard != 0 {
		return epoch.Add(time.Duration(heard))
	}
	return time.Unix(0, 0)
}

// Allow charges a peer for a message that came some other way, unless it is over its rate.
func (b *Budget) Allow(id peer.ID, size int) bool {
	return b.isTrusted(id) || b.account(id).limiter.AllowN(time.Now(), size+perMessageBytes)
}

// admitInbound waits until a message may be read. Meanwhile the stream's flow control holds its sender back.
func (b *Budget) admitInbound(ctx context.Context, id peer.ID, size int) (release func(), err error) {
	release = func() {}
	if b.isTrusted(id) {
		return release, nil
	}
	if err := b.account(id).limiter.WaitN(ctx, size+perMessageBytes); err != nil || size <= smallMessageBytes {
		return release, err
	}
	if err := b.receiveBytes.Acquire(ctx, int64(size)); err != nil {
		return release, err
	}
	return func() { b.receiveBytes.Release(int64(size)) }, nil
}

// reserveOutbound decides whether a message may be queued behind backlog bytes for the same peer.
// It returns how much of the shared memory that took, which the caller gives back once the message is written.
func (b *Budget) reserveOutbound(id peer.ID, backlog, size int) (reserved int64, ok bool) {
	if b.isTrusted(id) {
		return 0, backlog+size <= 2*protocol.MaxMessageBytes
	}
	b.account(id).limiter.ReserveN(time.Now(), size)
	if backlog+size <= smallMessageBytes {
		return 0, true
	}
	if backlog+size > protocol.MaxMessageBytes+smallMessageBytes || b.sendBytes.Load()+int64(size) > sharedBytes {
		return 0, false
	}
	b.sendBytes.Add(int64(size))
	return int64(size), true
}
