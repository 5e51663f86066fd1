package loop

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestDeniedCallersShareReadsThatBeginAfterThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var begun, ended atomic.Int64
		r := &Recheck{Timeout: time.Second, Pause: 90 * time.Millisecond, Read: func(context.Context) error {
			begun.Add(1)
			time.Sleep(10 * time.Millisecond)
			ended.Add(1)
			return nil
		}}
		var callers sync.WaitGroup
		end := time.Now().Add(time.Second)
		for i := range 200 {
			callers.Go(func() {
				time.Sleep(time.Duration(i) * time.Millisecond)
				for time.Now().Before(end) {
					before := begun.Load()
					if err := r.Await(t.Context()); err != nil || ended.Load() <= before {
						t.Errorf("a caller that came after read %d began was answered by read %d: %v", before, ended.Load(), err)
					}
				}
			})
		}
		callers.Wait()
		time.Sleep(time.Minute)
		if reads := begun.Load(); reads > 11 {
			t.Errorf("a second of denials cost %d reads", reads)
		}
	})
}

func TestADeniedCallerWaitsForNoQuorumBeyondTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &Recheck{Timeout: time.Second, Read: func(ctx context.Context) error {
			<-ctx.Done()
			return ctx.Err()
		}}
		began := time.Now()
		if err := r.Await(t.Context()); !errors.Is(err, context.DeadlineExceeded) || time.Since(began) != time.Second {
			t.Errorf("after %s: %v", time.Since(began), err)
		}
		time.Sleep(time.Minute)
	})
}
