package api

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/rala-project/rala/protocol"
)

// Attribution says who wrote an operation, and when.
type Attribution struct {
	Writer string     `json:"writer,omitempty" doc:"The name on the writer's grant, or else its key in hexadecimal."`
	Time   *time.Time `json:"time,omitempty" doc:"By the writer's own clock, so only a claim. A network of version 1 has none."`
}

// Logger is a [Service] that has the audit trail. A node and a [Remote] are.
type Logger interface {
	// Log returns one page of the operations that count, oldest first.
	Log(ctx context.Context, query LogQuery) (LogPage, error)
}

// LogQuery asks for a page of the audit trail.
type LogQuery struct {
	Prefix      string      // of the key or the object's name
	Writer      string      // a name, or a key in hexadecimal, of which the first 8 digits are enough
	Consistency Consistency // local or quorum
	Limit       int         // the most records in the page: 1000 by default, and at most 10000
	Page        string      // the last page's Next, or empty for the first
}

// LogPage is a part of the audit trail. With a filter it may be empty, and still not be the last.
type LogPage struct {
	Records []LogRecord `json:"records"`
	Next    string      `json:"next,omitempty" doc:"Asks for the next page, at any node and any time. The last page has none."`
}

// LogRecord is an operation that counts.
type LogRecord struct {
	Operation
	Attribution
	Author protocol.PeerKey `json:"author" doc:"The key that signed it."`
	Entry  protocol.Hash    `json:"entry" doc:"The ID of the entry that holds it."`
}

// Log implements [Logger].
func (r Remote) Log(ctx context.Context, q LogQuery) (LogPage, error) {
	query := url.Values{
		"prefix": {q.Prefix}, "writer": {q.Writer}, "consistency": {string(q.Consistency)},
		"limit": {strconv.Itoa(q.Limit)}, "page": {q.Page}, "timeout": {nodeTimeout(ctx)},
	}
	return call[LogPage, struct{}](ctx, r, http.MethodGet, "/v1/log", query, nil)
}
