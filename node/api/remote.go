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

// Remote is the [Service] of a node behind a URL.
type Remote struct {
	URL   string
	Token string       // needed if the node has one
	HTTP  *http.Client // may be nil
}

// defaultClient ignores the environment's proxy settings, since a node is usually local.
var defaultClient = &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 256, IdleConnTimeout: 30 * time.Second}}

const (
	maxProblemBytes = 64 << 10
	maxAnswerBytes  = 256 << 20
)

// send sends a request, and returns the answer if it is a good one.
func (r Remote) send(ctx context.Context, method, path string, query url.Values, body []byte) (*http.Response, error) {
	if method == http.MethodPost {
		query.Set("timeout", nodeTimeout(ctx))
	}
	target := strings.TrimSuffix(strings.TrimSuffix(r.URL, "/")+path+"?"+query.Encode(), "?")
	request, err := http.NewRequestWithContext(ctx, method, target, bytes.NewReader(body))
	if err != nil {
		return nil, Fail(ErrInvalid, err)
	}
	request.Header.Set("Content-Type", "application/json")
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	client := r.HTTP
	if client == nil {
		client = defaultClient
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, r.noAnswer(err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response, nil
	}
	defer response.Body.Close()
	problem := new(Problem)
	if json.NewDecoder(io.LimitReader(response.Body, maxProblemBytes)).Decode(problem) != nil || problem.Detail == "" {
		problem.Detail = fmt.Sprintf("%s answers %s for %s", r.URL, response.Status, path)
	}
	problem.Status = response.StatusCode
	if problem.Status == http.StatusNotFound && method == http.MethodPost {
		problem.Status = http.StatusBadRequest // the route is missing, and ErrNotFound would say that a key is
	}
	return nil, problem
}

// nodeTimeout has the node give up a little sooner than its caller, so that it can say why.
func nodeTimeout(ctx context.Context) string {
	left := time.Hour
	if deadline, ok := ctx.Deadline(); ok {
		left = time.Until(deadline)
	}
	return max(left-min(left/5, 250*time.Millisecond), time.Millisecond).Round(time.Millisecond).String()
}

func (r Remote) noAnswer(err error) error {
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err
	}
	return fmt.Errorf("%w from the node at %s: %w", ErrNoAnswer, r.URL, err)
}

// Call sends a JSON request to any route, and decodes the answer.
func Call[Out, In any](ctx context.Context, r Remote, method, path string, in *In) (out Out, err error) {
	return call[Out](ctx, r, method, path, url.Values{}, in)
}

func call[Out, In any](ctx context.Context, r Remote, method, path string, query url.Values, in *In) (out Out, err error) {
	var request []byte
	if in != nil {
		request, err = json.Marshal(in)
		if err != nil {
			return out, Fail(ErrInvalid, err)
		}
	}
	response, err := r.send(ctx, method, path, query, request)
	if err != nil {
		return out, err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err == nil {
		err = json.Unmarshal(data, &out)
	}
	if err != nil {
		return out, r.noAnswer(err)
	}
	return out, nil
}

func get[Out any](ctx context.Context, r Remote, path string) (Out, error) {
	return Call[Out, struct{}](ctx, r, http.MethodGet, path, nil)
}

// Status implements [Service].
func (r Remote) Status(ctx context.Context) (Status, error) { return get[Status](ctx, r, "/v1/status") }

// Members implements [Service].
func (r Remote) Members(ctx context.Context) ([]Member, error) {
	return get[[]Member](ctx, r, "/v1/members")
}

// Decisions implements [Service].
func (r Remote) Decisions(ctx context.Context) ([]protocol.Sketch, error) {
	return get[[]protocol.Sketch](ctx, r, "/v1/decisions")
}

// Accusations implements [Service].
func (r Remote) Accusations(ctx context.Context) ([]Accusation, error) {
	return get[[]Accusation](ctx, r, "/v1/proofs")
}

// Proof implements [Service].
func (r Remote) Proof(ctx context.Context, id string) (*protocol.Proof, error) {
	// Dots are escaped too, or ".." would be a step in the path.
	file, err := get[json.RawMessage](ctx, r, "/v1/proofs/"+strings.ReplaceAll(url.PathEscape(id), ".", "%2E"))
	if err != nil {
		return nil, err
	}
	return protocol.ParseProof(file)
}

// Genesis returns what the node says its genesis is.
func (r Remote) Genesis(ctx context.Context) (*protocol.Genesis, error) {
	file, err := get[json.RawMessage](ctx, r, "/v1/genesis")
	if err != nil {
		return nil, err
	}
	return protocol.ParseGenesis(file)
}

// Publish implements [Service].
func (r Remote) Publish(ctx context.Context, file []byte) (Published, error) {
	proof, err := protocol.ParseProof(file) // it may be in any encoding
	if err != nil {
		return Published{}, Fail(ErrInvalid, err)
	}
	return Call[Published](ctx, r, http.MethodPost, "/v1/proofs", new(json.RawMessage(proof.JSON())))
}

// Certificates implements [Service].
func (r Remote) Certificates(ctx context.Context, page string) (Archive, error) {
	return get[Archive](ctx, r, "/v1/certificates?page="+url.QueryEscape(page))
}

// Open implements [Service].
func (r Remote) Open(ctx context.Context, name string) (Instance, error) {
	return Call[Instance](ctx, r, http.MethodPost, "/v1/oneshot/open", &map[string]string{"name": name})
}

// Propose implements [Service].
func (r Remote) Propose(ctx context.Context, input Input) (Learnt, error) {
	return Call[Learnt](ctx, r, http.MethodPost, "/v1/oneshot/propose", &input)
}

// Enact implements [Service].
func (r Remote) Enact(ctx context.Context, motion Motion) (Enacted, error) {
	return Call[Enacted](ctx, r, http.MethodPost, "/v1/motions", &motion)
}

// Apply implements [Service].
func (r Remote) Apply(ctx context.Context, batch Batch) (Written, error) {
	return Call[Written](ctx, r, http.MethodPost, "/v1/apply", &batch)
}

// Submit implements [Service].
func (r Remote) Submit(ctx context.Context, entry Entry) (Written, error) {
	return Call[Written](ctx, r, http.MethodPost, "/v1/entries", &entry)
}

// Snapshot implements [Service].
func (r Remote) Snapshot(ctx context.Context, query Query) (Snapshot, error) {
	parameters := url.Values{}
	if query.Attribution { // a node of release 1 refuses an unknown field, and ignores an unknown parameter
		parameters.Set("attribution", "true")
		query.Attribution = false
	}
	snapshot, err := call[Snapshot](ctx, r, http.MethodPost, "/v1/snapshot", parameters, &query)
	if err == nil && len(snapshot.Answers) != len(query.Reads) {
		err = r.noAnswer(errors.New("it gave the wrong number of answers"))
	}
	return snapshot, err
}

// Agree implements [Service].
func (r Remote) Agree(ctx context.Context, offer Offer) (Outcome, error) {
	return Call[Outcome](ctx, r, http.MethodPost, "/v1/agree", &offer)
}
