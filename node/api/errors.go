package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
)

// The kinds of failure, for [errors.Is]. After the last two a write may yet take effect; after the others it will not.
var (
	ErrInvalid    = errors.New("bad request")
	ErrDenied     = errors.New("not permitted")
	ErrNotFound   = errors.New("not found")
	ErrUnsafe     = errors.New("the network is not fit for this change")
	ErrExpired    = errors.New("the page or cursor is no longer valid")
	ErrTooLarge   = errors.New("too large")
	ErrOverloaded = errors.New("overloaded")
	ErrNoQuorum   = errors.New("no quorum")
	ErrNoAnswer   = errors.New("no answer")
)

var statuses = map[error]int{
	ErrInvalid:    http.StatusBadRequest,
	ErrDenied:     http.StatusForbidden,
	ErrNotFound:   http.StatusNotFound,
	ErrUnsafe:     http.StatusConflict,
	ErrExpired:    http.StatusGone,
	ErrTooLarge:   http.StatusRequestEntityTooLarge,
	ErrOverloaded: http.StatusTooManyRequests,
	ErrNoQuorum:   http.StatusServiceUnavailable,
}

// Problem is an error as a node reports it, in the form of RFC 9457.
type Problem struct {
	Status int    `json:"status"`
	Title  string `json:"title"`
	Detail string `json:"detail"`
	Errors []struct {
		Message  string `json:"message"`
		Location string `json:"location"`
	} `json:"errors,omitempty"`

	cause error
}

// Fail returns a [Problem] that is of this kind, and says what cause says.
func Fail(kind, cause error) error {
	return &Problem{Status: statuses[kind], Title: http.StatusText(statuses[kind]), Detail: cause.Error(), cause: cause}
}

func (p *Problem) Error() string {
	message := p.Detail
	for _, e := range p.Errors {
		message += "; " + e.Location + ": " + e.Message
	}
	return message
}

func (p *Problem) Unwrap() error { return p.cause }

// Is tells a problem's kind from its status.
func (p *Problem) Is(kind error) bool {
	switch p.Status {
	case http.StatusUnauthorized:
		return kind == ErrDenied
	case http.StatusUnprocessableEntity:
		return kind == ErrInvalid
	}
	for known, status := range statuses {
		if status == p.Status {
			return kind == known
		}
	}
	return false
}

// Refuse answers a request with a [Problem].
//
// Deprecated: This is exported only for the node's HTTP server.
func Refuse(w http.ResponseWriter, status int, detail string) {
	w.Header().Set("Content-Type", "application/problem+json")
	body, _ := json.Marshal(Problem{Status: status, Title: http.StatusText(status), Detail: detail}) // it cannot fail
	// With its length, the answer is whole even while the request is not.
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n'))
}
