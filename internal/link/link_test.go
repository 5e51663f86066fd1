package link

import (
	"bytes"
	"context"
	"encoding/binary"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/libp2p/go-libp2p"
	"github.com/libp2p/go-libp2p/core/host"
	"github.com/libp2p/go-libp2p/core/peer"

	"github.com/rala-project/rala/protocol"
)

const testProtocol = "/rala/test/1"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func nobody(peer.ID) bool { return false }

func connectedHosts(t *testing.T, receive Receiver) (sender, receiver host.Host) {
	listen := libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")
	sender, receiver = must(libp2p.New(listen)), must(libp2p.New(listen))
	t.Cleanup(func() { must(0, sender.Close()); must(0, receiver.Close()) })
	New(t.Context(), receiver, testProtocol, NewBudget(nobody), receive)
	must(0, sender.Connect(t.Context(), *host.InfoFromHost(receiver)))
	return sender, receiver
}

func TestMessagesArriveWholeAndInOrder(t *testing.T) {
	received := make(chan []byte, 8)
	sender, receiver := connectedHosts(t, func(_ context.Context, _ peer.ID, data []byte) { received <- bytes.Clone(data) })
	links := New(t.Context(), sender, testProtocol, NewBudget(func(peer.ID) bool { return true }), nil)
	sizes := []int{1, 0, smallMessageBytes + 1, protocol.MaxMessageBytes, 2}
	links.Send(receiver.ID(), make([]byte, protocol.MaxMessageBytes+1))
	for i, size := range sizes {
		links.Send(receiver.ID(), bytes.Repeat([]byte{byte(i)}, size/3), nil, bytes.Repeat([]byte{byte(i)}, size-size/3))
	}
	for i, size := range sizes {
		if data := <-received; !bytes.Equal(data, bytes.Repeat([]byte{byte(i)}, size)) {
			t.Fatalf("message %d has %d bytes, not %d", i, len(data), size)
		}
	}
}

func TestAnOversizedFrameEndsItsStreamUnread(t *testing.T) {
	sender, receiver := connectedHosts(t, func(context.Context, peer.ID, []byte) { t.Error("it was received") })
	stream := must(sender.NewStream(t.Context(), receiver.ID(), testProtocol))
	must(stream.Write(binary.AppendUvarint(nil, protocol.MaxMessageBytes+1)))
	if _, err := stream.Read(make([]byte, 1)); err == nil {
		t.Error("the stream is still open")
	}
}

func TestANewStreamLetsGoOfTheLastOnesMessage(t *testing.T) {
	held, released := make(chan byte, 2), make(chan byte, 2)
	sender, receiver := connectedHosts(t, func(ctx context.Context, _ peer.ID, data []byte) {
		held <- data[0]
		<-ctx.Done()
		released <- data[0]
	})
	for i := range byte(2) {
		must(must(sender.NewStream(t.Context(), receiver.ID(), testProtocol)).Write([]byte{1, i}))
		<-held
	}
	if first := <-released; first != 0 {
		t.Errorf("message %d was let go", first)
	}
}

func TestStrangersShareRoomForLargeMessagesAndMembersNeedNone(t *testing.T) {
	b := NewBudget(func(id peer.ID) bool { return id == "member" })
	for i := range sharedBytes / protocol.MaxMessageBytes {
		must(b.admitInbound(t.Context(), peer.ID(rune(i)), protocol.MaxMessageBytes))
		b.reserveOutbound(peer.ID(rune(i)), 0, protocol.MaxMessageBytes)
	}
	for _, c := range []struct {
		id   peer.ID
		size int
		fits bool
	}{{"stranger", smallMessageBytes + 1, false}, {"stranger", smallMessageBytes, true}, {"member", protocol.MaxMessageBytes, true}} {
		ctx, cancel := context.WithCancel(t.Context())
		if !c.fits {
			time.AfterFunc(50*time.Millisecond, cancel)
		}
		_, err := b.admitInbound(ctx, c.id, c.size)
		if _, queued := b.reserveOutbound(c.id, 0, c.size); (err == nil) != c.fits || queued != c.fits {
			t.Errorf("%d bytes of a %s: read %v, queued %t", c.size, string(c.id), err, queued)
		}
		cancel()
	}
}

func TestWhatAStrangerIsSentCountsAgainstItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, rate := range []int{defaultBytesPerSecond, 100 << 20} {
			b, start := NewBudget(nobody), time.Now()
			b.BytesPerSecond = rate
			for range 100 {
				must(b.admitInbound(t.Context(), "stranger", 100))
				b.reserveOutbound("stranger", 0, 4<<20)
			}
			if allowed := burstBytes + time.Since(start).Seconds()*float64(rate); allowed < 99*4<<20 || allowed > 100*4<<20 {
				t.Errorf("at %d bytes a second, it asked for 400 MiB in %s", rate, time.Since(start))
			}
		}
	})
}

func TestEverNewPeersNeitherGrowTheBudgetNorClearABusyOnesAccount(t *testing.T) {
	b := NewBudget(nobody)
	b.BytesPerSecond = 1
	if !b.Allow("busy", burstBytes-perMessageBytes) {
		t.Fatal("the first burst is refused")
	}
	for i := range 3 * maxAccounts {
		b.Allow(peer.ID(strconv.Itoa(i)), 0)
		if b.Allow("busy", protocol.MaxMessageBytes) {
			t.Fatalf("after %d other peers, the busy one has a new allowance", i+1)
		}
	}
	if b.accounts.Len() > maxAccounts {
		t.Errorf("it keeps %d accounts", b.accounts.Len())
	}
}
