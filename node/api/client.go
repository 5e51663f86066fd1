package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/rala-project/rala/protocol"
)

// ErrNoAnswer means that a node was not reached, or stopped answering. A write
// that ends in it may yet take effect.
var ErrNoAnswer = errors.New("no answer")

// Client talks to the node whose API is at this URL.
type Client string

// A node is local, so no proxy from the environment applies.
var httpClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: 30 * time.Second}}

const maxProblemBytes = 64 << 10

// open sends a request, and returns the body of a good answer.
func (c Client) open(ctx context.Context, method, path string, query url.Values, body []byte) (io.ReadCloser, error) {
	if deadline, ok := ctx.Deadline(); ok && query != nil {
		// The node gives up a little sooner than we do, so that it can tell us why.
		left := time.Until(deadline)
		query.Set("timeout", max(left-min(left/5, 250*time.Millisecond), time.Millisecond).Round(time.Millisecond).String())
	}
	target := strings.TrimSuffix(string(c), "/") + path + "?" + query.Encode()
	request, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := httpClient.Do(request)
	if err != nil {
		return nil, c.noAnswer(err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	problem := new(Problem)
	if json.NewDecoder(io.LimitReader(response.Body, maxProblemBytes)).Decode(problem) != nil || problem.Detail == "" {
		problem.Detail = fmt.Sprintf("%s answers %s for %s", c, response.Status, path)
	}
	problem.Status = response.StatusCode
	return nil, problem
}

func (c Client) noAnswer(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fmt.Errorf("%w from the node at %s: %w", ErrNoAnswer, c, err)
}

// Call sends a JSON request to any route, and decodes the answer.
func Call[Out, In any](ctx context.Context, c Client, method, path string, query url.Values, in *In) (out Out, err error) {
	var request []byte
	if in != nil {
		if request, err = json.Marshal(in); err != nil {
			return out, err
		}
	}
	body, err := c.open(ctx, method, path, query, request)
	if err != nil {
		return out, err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err == nil {
		err = json.Unmarshal(data, &out)
	}
	if err != nil {
		return out, c.noAnswer(err)
	}
	return out, nil
}

func get[Out any](ctx context.Context, c Client, path string) (Out, error) {
	return Call[Out, struct{}](ctx, c, http.MethodGet, path, nil, nil)
}

// Status returns the node's status.
func (c Client) Status(ctx context.Context) (Status, error) { return get[Status](ctx, c, "/v1/status") }

// Members lists the replicas, spares and evicted replicas.
func (c Client) Members(ctx context.Context) ([]Member, error) {
	return get[[]Member](ctx, c, "/v1/members")
}

// Accusations lists the proofs that the node holds.
func (c Client) Accusations(ctx context.Context) ([]Accusation, error) {
	return get[[]Accusation](ctx, c, "/v1/proofs")
}

// Proof fetches a proof by a unique prefix of its ID or of the accused replica's.
func (c Client) Proof(ctx context.Context, id string) (*protocol.Proof, error) {
	file, err := get[json.RawMessage](ctx, c, "/v1/proofs/"+segment(id))
	if err != nil {
		return nil, err
	}
	return protocol.ParseProof(file)
}

// segment also escapes dots, or the name ".." would be a step in the path.
func segment(name string) string { return strings.ReplaceAll(url.PathEscape(name), ".", "%2E") }

func at(level Consistency) url.Values { return url.Values{"consistency": {string(level)}} }

// UpdateSet applies a batch to a set.
func (c Client) UpdateSet(ctx context.Context, name string, update SetUpdate) (Certified, error) {
	return Call[Certified](ctx, c, http.MethodPost, "/v1/sets/"+segment(name), url.Values{}, &update)
}

// SetHas reports, for each element, whether it is in the set.
func (c Client) SetHas(ctx context.Context, name string, level Consistency, elements ...Bytes) ([]bool, error) {
	presence, err := Call[Presence](ctx, c, http.MethodPost, "/v1/sets/"+segment(name)+"/has", at(level), &Elements{elements})
	if err == nil && len(presence.Present) != len(elements) {
		err = c.noAnswer(errors.New("its answer has the wrong length"))
	}
	return presence.Present, err
}

// ListSet visits a set's elements in byte order, all from one value, as they arrive.
func (c Client) ListSet(ctx context.Context, name string, level Consistency, visit func(Bytes) error) error {
	body, err := c.open(ctx, http.MethodGet, "/v1/sets/"+segment(name), at(level), nil)
	if err != nil {
		return err
	}
	defer body.Close()
	decoder := json.NewDecoder(body)
	expect := func(tokens ...json.Token) error {
		for _, want := range tokens {
			if found, err := decoder.Token(); err != nil || found != want {
				return c.noAnswer(errors.Join(errors.New("its list is cut short"), err))
			}
		}
		return nil
	}
	if err := expect(json.Delim('{'), "elements", json.Delim('[')); err != nil {
		return err
	}
	for decoder.More() {
		var element Bytes
		if err := decoder.Decode(&element); err != nil {
			return c.noAnswer(err)
		}
		if err := visit(element); err != nil {
			return err
		}
	}
	return expect(json.Delim(']'), json.Delim('}'))
}
