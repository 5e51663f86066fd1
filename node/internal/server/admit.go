package server

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/internal/query"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
)

const (
	maxBodyBytes     = 7 * protocol.MaxBatchBytes // JSON can spend six bytes on one
	maxBodyValues    = 10 * protocol.MaxOperations
	requestBytes     = 16 << 10 // what any request is taken to cost
	maxAdmittedBytes = 128 << 20
	bodyPatience     = time.Minute
)

// admit reads a request's body if there is room for it, and otherwise says so at once.
func admit(next http.Handler) http.Handler {
	room := semaphore.NewWeighted(maxAdmittedBytes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		limit, tooLarge := int64(maxBodyBytes), fmt.Sprintf("the batch is too large: the limit is 4 MiB or %d operations", protocol.MaxOperations)
		isRaw := strings.HasPrefix(r.URL.Path, mapRoute)
		if isRaw {
			limit, tooLarge = object.MaxElementBytes, "the value is too large: the limit is 1 MiB"
		}
		cost := requestBytes + r.ContentLength
		if r.ContentLength < 0 {
			cost = requestBytes + limit
		}
		if r.ContentLength > limit {
			api.Refuse(w, http.StatusRequestEntityTooLarge, tooLarge)
			return
		}
		if !room.TryAcquire(cost) {
			w.Header().Set("Retry-After", "1")
			w.Header().Set("Connection", "close") // or net/http would wait for the body first
			api.Refuse(w, http.StatusTooManyRequests, "too many requests are under way")
			return
		}
		defer func() { room.Release(cost) }()
		r = r.WithContext(query.WithMeter(r.Context(), func(bytes int) bool {
			// An answer is held twice while it is encoded, and must not wait for a caller that reads nothing.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(bodyPatience))
			granted := room.TryAcquire(2 * int64(bytes))
			if granted {
				cost += 2 * int64(bytes)
			}
			return granted
		}))
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // the last request's
		body, err := readBody(w, r, limit)
		if _, over := errors.AsType[*http.MaxBytesError](err); over || !isRaw && countValues(body) > maxBodyValues {
			api.Refuse(w, http.StatusRequestEntityTooLarge, tooLarge)
			return
		} else if err != nil {
			api.Refuse(w, http.StatusBadRequest, "the body is cut short: "+err.Error())
			return
		}
		r.Header.Set("Content-Type", "application/json") // curl -d says otherwise
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	})
}

func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength == 0 {
		return nil, nil
	}
	controller := http.NewResponseController(w)
	_ = controller.SetReadDeadline(time.Now().Add(bodyPatience))
	defer func() { _ = controller.SetReadDeadline(time.Time{}) }()
	return io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
}

// countValues runs before decoding, in which three bytes of JSON can cost a whole operation.
func countValues(text []byte) (commas int) {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == ',' && !quoted:
			commas++
		}
	}
	return commas
}
