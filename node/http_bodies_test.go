package node

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

const chunked = "Transfer-Encoding: chunked"

// sendHead begins a request on a connection of its own, and leaves the body to the caller.
func sendHead(t *testing.T, node api.Remote, request string, headers ...string) net.Conn {
	conn := must(net.Dial("tcp", strings.TrimPrefix(node.URL, "http://")))
	t.Cleanup(func() { _ = conn.Close() })
	must(fmt.Fprintf(conn, "%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n", request, strings.Join(headers, "\r\n")))
	return conn
}

// statusFrom is 0 unless a whole answer comes.
func statusFrom(conn net.Conn) int {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return 0
	}
	return response.StatusCode
}

func TestManySmallChunkedBodiesAreUnderWayAtOnce(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	var conns []net.Conn
	for range 50 {
		conn := sendHead(t, node, "POST /v1/counters/c", chunked, "Expect: 100-continue")
		if status := statusFrom(conn); status != http.StatusContinue { // which shows that it has been admitted
			t.Fatalf("request %d gets status %d", len(conns)+1, status)
		}
		conns = append(conns, conn)
	}
	for _, conn := range conns {
		must(fmt.Fprint(conn, "9\r\n{\"add\":1}\r\n0\r\n\r\n"))
		if status := statusFrom(conn); status != http.StatusOK {
			t.Fatalf("status %d", status)
		}
	}
	exchange{"GET /v1/counters/c", "", "", 200, `{"value":50}`}.check(t, node)
}

func TestLargeChunkedBodiesAreChargedAsTheyArrive(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	statuses, spaces := make(chan int, 5), bytes.Repeat([]byte{' '}, 27<<20) // four of these fit
	for range cap(statuses) {
		conn := sendHead(t, node, "POST /v1/apply", chunked)
		must(httputil.NewChunkedWriter(conn).Write(spaces))
		go func() { statuses <- statusFrom(conn) }()
	}
	if status := <-statuses; status != http.StatusTooManyRequests {
		t.Errorf("status %d", status)
	}
	add(t, node, "s", "the refused one has given its memory back")
}

func TestAClientThatReadsOnlyAfterSendingGetsItsRefusal(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	body := make([]byte, 40<<20) // far more than the sockets buffer
	length := fmt.Sprint("Content-Length: ", len(body))
	for _, c := range []struct {
		request string
		headers []string
		status  int
	}{
		{"PUT /v1/kv/k", []string{length}, 413},
		{"PUT /v1/kv/k", []string{chunked}, 413},
		{"POST /v1/apply", []string{length}, 413},
		{"POST /v1/apply", []string{chunked}, 413},
		{"PUT /v1/kv/k", []string{length, "Origin: https://page.example"}, 403},
	} {
		conn := sendHead(t, node, c.request, c.headers...)
		var to io.Writer = conn
		if c.headers[0] == chunked {
			to = httputil.NewChunkedWriter(conn)
		}
		_, err := to.Write(body)
		if status := statusFrom(conn); err != nil || status != c.status {
			t.Errorf("%s %v: status %d, after sending: %v", c.request, c.headers, status, err)
		}
	}
	if status := statusFrom(sendHead(t, node, "PUT /v1/kv/k", length, "Expect: 100-continue")); status != http.StatusRequestEntityTooLarge {
		t.Errorf("a client that asks first gets status %d", status)
	}
}
