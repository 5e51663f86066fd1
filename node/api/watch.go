package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

const (
	maxEventBytes = 8 << 20
	// A node is taken for dead after this many heartbeats without a byte.
	missedHeartbeats = 3
	// defaultHeartbeat is that of a node that does not name its own.
	defaultHeartbeat = 15 * time.Second
	watchOpenTimeout = 15 * time.Second
)

var errSilent = errors.New("it has gone silent")

// Watch implements [Service]. It fails with [ErrNoAnswer] if the node goes silent, as when it is frozen or its machine is gone.
func (r Remote) Watch(ctx context.Context, watch Watch, visit func(Event) error) error {
	request, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	alarm := time.AfterFunc(watchOpenTimeout, func() { cancel(errSilent) })
	query := url.Values{"from": {watch.From}, "object": {watch.Object}, "prefix": {watch.Prefix}}
	response, err := r.send(request, http.MethodGet, "/v1/watch", query, nil)
	alarm.Stop()
	if err != nil && errors.Is(context.Cause(request), errSilent) {
		return r.noAnswer(fmt.Errorf("%w: the watch did not begin within %s", errSilent, watchOpenTimeout))
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	patience := missedHeartbeats * heartbeatOf(response)
	lines := bufio.NewScanner(timedReader{response.Body, alarm, patience})
	lines.Buffer(nil, maxEventBytes)
	lines.Split(scanWholeLines)
	for lines.Scan() {
		if data, ok := bytes.CutPrefix(lines.Bytes(), []byte("data: ")); ok {
			var event Event
			if err := json.Unmarshal(data, &event); err != nil {
				return r.noAnswer(err)
			}
			if err := visit(event); err != nil {
				return err
			}
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case request.Err() != nil:
		return r.noAnswer(fmt.Errorf("%w: not even a heartbeat came for %s", errSilent, patience))
	}
	return r.noAnswer(errors.Join(errors.New("the watch ended"), lines.Err()))
}

// scanWholeLines drops a last line that was cut short, so that the error is the cut, and not the broken JSON.
func scanWholeLines(data []byte, _ bool) (advance int, line []byte, err error) {
	return bufio.ScanLines(data, false)
}

func heartbeatOf(response *http.Response) time.Duration {
	heartbeat, err := time.ParseDuration(response.Header.Get("Rala-Heartbeat"))
	if err != nil || heartbeat <= 0 {
		return defaultHeartbeat
	}
	return min(heartbeat, defaultHeartbeat)
}

// timedReader lets an alarm ring if one read takes too long. The time between reads is the caller's, and does not count.
type timedReader struct {
	io.Reader
	alarm    *time.Timer
	patience time.Duration
}

func (t timedReader) Read(into []byte) (int, error) {
	t.alarm.Reset(t.patience)
	defer t.alarm.Stop()
	return t.Reader.Read(into)
}
