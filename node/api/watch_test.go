package api

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// scriptedNode answers a watch with what a function writes, and then goes silent. Under synctest, its waits take no time.
type scriptedNode struct {
	heartbeat string
	script    func(stream io.Writer) // if nil, not even the headers come
}

func (n scriptedNode) RoundTrip(r *http.Request) (*http.Response, error) {
	if n.script == nil {
		<-r.Context().Done()
		return nil, r.Context().Err()
	}
	body, stream := io.Pipe()
	go func() {
		n.script(stream)
		<-r.Context().Done()
		stream.CloseWithError(r.Context().Err())
	}()
	return &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Rala-Heartbeat": {n.heartbeat}}, Body: body}, nil
}

func TestAWatchEndsOnceItsNodeIsSilentAndNoSooner(t *testing.T) {
	const ready = "data: {\"type\": \"ready\"}\n\n"
	beat := func(every time.Duration) func(io.Writer) {
		return func(stream io.Writer) {
			for range 10 {
				time.Sleep(every)
				fmt.Fprint(stream, ":\n\n")
			}
		}
	}
	for name, c := range map[string]struct {
		node      scriptedNode
		visitTime time.Duration
		endsAfter time.Duration
	}{
		"frozen from the start":   {scriptedNode{}, 0, 15 * time.Second},
		"frozen after heartbeats": {scriptedNode{"5s", beat(5 * time.Second)}, 0, 65 * time.Second},
		"of release 1":            {scriptedNode{"", beat(15 * time.Second)}, 0, 195 * time.Second},
		"frozen within an event":  {scriptedNode{"5s", func(stream io.Writer) { fmt.Fprint(stream, ready[:12]) }}, 0, 15 * time.Second},
		"with a slow caller":      {scriptedNode{"5s", func(stream io.Writer) { fmt.Fprint(stream, ready) }}, time.Hour, time.Hour + 15*time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			remote := Remote{URL: "http://node.invalid", HTTP: &http.Client{Transport: c.node}}
			err := remote.Watch(t.Context(), Watch{}, func(Event) error {
				time.Sleep(c.visitTime)
				return nil
			})
			if !errors.Is(err, ErrNoAnswer) || !strings.Contains(err.Error(), "gone silent") || time.Since(began) != c.endsAfter {
				t.Errorf("%s: after %s: %v", name, time.Since(began), err)
			}
		})
	}
}
