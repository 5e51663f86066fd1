package server

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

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

var errNoMemory = errors.New("too many requests are under way")

// charge is the memory that one request holds.
type charge struct {
	memory *semaphore.Weighted
	bytes  int64
}

func (c *charge) add(bytes int64) error {
	if granted := c.memory.TryAcquire(bytes); !granted {
		return errNoMemory
	}
	c.bytes += bytes
	return nil
}

func (c *charge) release() {
	c.memory.Release(c.bytes)
	c.bytes = 0
}

// admit bounds the memory of all requests under way, with their bodies and answers. It refuses a request as soon as that does not fit.
func admit(next http.Handler) http.Handler {
	memory := semaphore.NewWeighted(maxAdmittedBytes)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		held := &charge{memory: memory}
		defer held.release()
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // clears one that an earlier request on this connection set
		body, err := readBody(w, r, held)
		if err != nil {
			held.release()
			refuseBody(w, r, err)
			return
		}
		r = r.WithContext(query.WithMemoryLimit(r.Context(), func(bytes int) bool {
			// An answer is in memory twice while it is encoded. The deadline frees that if the caller stops reading.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(bodyTimeout))
			return held.add(2*int64(bytes)) == nil
		}))
		r.Header.Set("Content-Type", "application/json") // whatever the caller said, so that a plain curl -d works
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(w, r)
	})
}

var (
	errValueTooLarge = errors.New("the value is too large: the limit is 1 MiB")
	errBatchTooLarge = fmt.Errorf("the batch is too large: the limit is 4 MiB or %d operations", protocol.MaxOperations)
)

// readBody charges a request, and reads its body. A body of a declared length is charged at once, and any other as it arrives.
func readBody(w http.ResponseWriter, r *http.Request, held *charge) ([]byte, error) {
	limit, tooLarge := int64(maxBodyBytes), errBatchTooLarge
	isRaw := strings.HasPrefix(r.URL.Path, mapRoute)
	if isRaw {
		limit, tooLarge = object.MaxElementBytes, errValueTooLarge
	}
	if r.ContentLength > limit {
		return nil, tooLarge
	}
	if err := held.add(requestOverheadBytes + max(r.ContentLength, 0)); err != nil || r.ContentLength == 0 {
		return nil, err
	}
	source := io.LimitReader(r.Body, limit+1)
	if r.ContentLength < 0 {
		source = chargedReader{source, held}
	}
	controller := http.NewResponseController(w)
	_ = controller.SetReadDeadline(time.Now().Add(bodyTimeout))
	defer func() { _ = controller.SetReadDeadline(time.Time{}) }()
	body, err := io.ReadAll(source)
	if int64(len(body)) > limit || !isRaw && countCommas(body) > maxBodyValues {
		return nil, tooLarge
	}
	return body, err
}

type chargedReader struct {
	io.Reader
	held *charge
}

func (c chargedReader) Read(into []byte) (int, error) {
	length, err := c.Reader.Read(into)
	return length, cmp.Or(c.held.add(int64(length)), err)
}

func refuseBody(w http.ResponseWriter, r *http.Request, err error) {
	switch {
	case errors.Is(err, errValueTooLarge), errors.Is(err, errBatchTooLarge):
		refuseUnread(w, r, http.StatusRequestEntityTooLarge, err.Error(), bodyTimeout)
	case errors.Is(err, errNoMemory):
		w.Header().Set("Retry-After", "1")
		refuseUnread(w, r, http.StatusTooManyRequests, err.Error(), bodyTimeout)
	default:
		refuseUnread(w, r, http.StatusBadRequest, "the body is cut short: "+err.Error(), 0)
	}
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
