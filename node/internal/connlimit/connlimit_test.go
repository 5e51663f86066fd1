package connlimit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"testing"
	"time"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestAtTheLimitIdleConnectionsGiveWayAndBusyOnesDoNot(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	finish := make(chan struct{})
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		must(0, http.NewResponseController(w).Flush())
		<-finish
		fmt.Fprint(w, "done")
	})}
	go func() { _ = Serve(server, listener, 2) }()
	defer server.Close()
	dial := func() net.Conn {
		conn := must(net.Dial("tcp", listener.Addr().String()))
		must(0, conn.SetDeadline(time.Now().Add(time.Minute)))
		t.Cleanup(func() { conn.Close() })
		return conn
	}
	ask := func() (status int, body io.Reader) {
		conn := dial()
		must(fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"))
		response := must(http.ReadResponse(bufio.NewReader(conn), nil)) //nolint:bodyclose // the connection is closed
		return response.StatusCode, response.Body
	}

	_, first := ask()
	idle := dial()
	_, second := ask()
	if _, err := idle.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the idle connection gets %v", err)
	}
	if status, _ := ask(); status != http.StatusTooManyRequests {
		t.Errorf("with all busy, a newcomer gets %d", status)
	}
	close(finish)
	for _, body := range []io.Reader{first, second} {
		if text, err := io.ReadAll(body); string(text) != "done" {
			t.Errorf("a busy connection gets %q, %v", text, err)
		}
	}
}
