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
	maxBodyBytes         = 7 * protocol.MaxBatchBytes // JSON may escape one byte as six
	maxBodyValues        = 10 * protocol.MaxOperations
	requestOverheadBytes = 16 << 10 // what any request is taken to cost
	maxAdmittedBytes     = 128 << 20
	bodyTimeout          = time.Minute
)

// admit bounds the memory of all requests under way, with their bodies and answers. It refuses a request at once if that does not fit.
func admit(next http.Handler) http.Handler {
	memory := semaphore.NewWeighted(maxAdmittedBytes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		limit, tooLarge := int64(maxBodyBytes), fmt.Sprintf("the batch is too large: the limit is 4 MiB or %d operations", protocol.MaxOperations)
		isRaw := strings.HasPrefix(r.URL.Path, mapRoute)
		if isRaw {
			limit, tooLarge = object.MaxElementBytes, "the value is too large: the limit is 1 MiB"
		}
		cost := requestOverheadBytes + r.ContentLength
		if r.ContentLength < 0 {
			cost = requestOverheadBytes + limit
		}
		if r.ContentLength > limit {
			api.Refuse(w, http.StatusRequestEntityTooLarge, tooLarge)
			return
		}
		if admitted := memory.TryAcquire(cost); !admitted {
			w.Header().Set("Retry-After", "1")
			w.Header().Set("Connection", "close") // or net/http would wait for the body first
			api.Refuse(w, http.StatusTooManyRequests, "too many requests are under way")
			return
		}
		defer func() { memory.Release(cost) }()
		r = r.WithContext(query.WithMemoryLimit(r.Context(), func(bytes int) bool {
			// An answer is in memory twice while it is encoded. The deadline frees that if the caller stops reading.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(bodyTimeout))
			granted := memory.TryAcquire(2 * int64(bytes))
			if granted {
				cost += 2 * int64(bytes)
			}
			return granted
		}))
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // clears one that an earlier request on this connection set
		body, err := readBody(w, r, limit)
		if _, over := errors.AsType[*http.MaxBytesError](err); over || !isRaw && countCommas(body) > maxBodyValues {
			api.Refuse(w, http.StatusRequestEntityTooLarge, tooLarge)
			return
		} else if err != nil {
			api.Refuse(w, http.StatusBadRequest, "the body is cut short: "+err.Error())
			return
		}
		r.Header.Set("Content-Type", "application/json") // whatever the caller said, so that a plain curl -d works
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	})
}

func readBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength == 0 {
		return nil, nil
	}
	controller := http.NewResponseController(w)
	_ = controller.SetReadDeadline(time.Now().Add(bodyTimeout))
	defer func() { _ = controller.SetReadDeadline(time.Time{}) }()
	return io.ReadAll(http.MaxBytesReader(w, r.Body, limit))
}

// countCommas estimates how many values a JSON text has. It runs before decoding, where three bytes, "{},", would allocate a whole operation.
func countCommas(text []byte) (commas int) {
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
