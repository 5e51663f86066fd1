package link

import (
	"bytes"
	"context"
	"encoding/binary"
	"testing"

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

func connectedHosts(t *testing.T, receive Receiver) (sender, receiver host.Host) {
	listen := libp2p.ListenAddrStrings("/ip4/127.0.0.1/tcp/0")
	sender, receiver = must(libp2p.New(listen)), must(libp2p.New(listen))
	t.Cleanup(func() { must(0, sender.Close()); must(0, receiver.Close()) })
	New(t.Context(), receiver, testProtocol, receive)
	must(0, sender.Connect(t.Context(), *host.InfoFromHost(receiver)))
	return sender, receiver
}

func TestMessagesArriveWholeAndInOrder(t *testing.T) {
	received := make(chan []byte, 8)
	sender, receiver := connectedHosts(t, func(_ context.Context, _ peer.ID, data []byte) { received <- data })
	links := New(t.Context(), sender, testProtocol, nil)
	sizes := []int{1, 0, eagerFrameBytes + 1, protocol.MaxMessageBytes, 2}
	links.Send(receiver.ID(), make([]byte, protocol.MaxMessageBytes+1))
	for i, size := range sizes {
		links.Send(receiver.ID(), bytes.Repeat([]byte{byte(i)}, size))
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
