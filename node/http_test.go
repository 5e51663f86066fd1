package node

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
)

type exchange struct {
	request, header, body string
	status                int
	answer                string // a part of it
}

func (e exchange) open(ctx context.Context, node api.Remote, body io.Reader) (*http.Response, error) {
	method, path, _ := strings.Cut(e.request, " ")
	request := must(http.NewRequestWithContext(ctx, method, node.URL+path, body))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl -d sends
	if name, value, _ := strings.Cut(e.header, ": "); name == "Host" {
		request.Host = value
	} else if name != "" {
		request.Header.Set(name, value)
	}
	if node.HTTP != nil {
		return node.HTTP.Do(request)
	}
	return http.DefaultClient.Do(request)
}

func (e exchange) check(t *testing.T, node api.Remote) string {
	t.Helper()
	response, err := e.open(t.Context(), node, strings.NewReader(e.body))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	answer := string(must(io.ReadAll(response.Body)))
	isProblem := response.Header.Get("Content-Type") == "application/problem+json"
	if response.StatusCode != e.status || !strings.Contains(answer, e.answer) || isProblem != (e.status >= 400) {
		t.Errorf("%.60s: %s, %.300s", e.request, response.Status, answer)
	}
	return answer
}

func TestEachRoute(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	for _, e := range []exchange{
		{"GET /v1/kv/a/b", "", "", 404, `there is no key \"a/b\"`},
		{"PUT /v1/kv/a/b", "", "x=1&y", 200, `"size":1`},
		{"PUT /v1/kv/a%2Fc?receipt=true", "", "", 200, `"rala-receipt"`},
		{"GET /v1/kv/a%2Fb?consistency=audited", "", "", 200, "x=1&y"},
		{"GET /v1/kv?prefix=a/&limit=1", "", "", 200, `{"items":[{"key":"a/b","value":"x=1&y"}],"next":"`},
		{"DELETE /v1/kv/a/b", "", "", 200, ""},
		{"GET /v1/kv", "", "", 200, `{"items":[{"key":"a/c","value":""}]}`},
		{"GET /v1/counters/c", "", "", 200, `{"value":0}`},
		{"POST /v1/counters/c", "Idempotency-Key: k", `{"add": 9223372036854775807}`, 200, ""},
		{"POST /v1/counters/c", "Idempotency-Key: k", `{"add": 9223372036854775807}`, 200, ""},
		{"POST /v1/counters/c", "Idempotency-Key: k", "\ufeff" + `{"add": 3}`, 200, ""},
		{"GET /v1/counters/c", "", "", 200, `{"value":9223372036854775810}`},
		{"GET /v1/decisions", "", "", 200, `"size":1,"parents":[],"signers":["`},
		{"GET /v1/max/m", "", "", 404, "nothing was ever put"},
		{"POST /v1/max/m", "", `{"put": -4}`, 200, ""},
		{"POST /v1/apply", "",
			`{"operations": [{"op": "max.put", "name": "m", "number": -7}, {"op": "set.add", "name": "/", "value": {"base64": "/w=="}}]}`, 200, ""},
		{"GET /v1/max/m", "", "", 200, `{"value":-4}`},
		{"POST /v1/sets/%2F", "", `{"add": ["a", "b"], "remove": ["b"]}`, 200, ""},
		{"GET /v1/sets/%2F", "", "", 200, `{"elements":["a",{"base64":"/w=="}]}`},
		{"POST /v1/sets/%2F/has", "", `{"elements": ["a", "b"]}`, 200, `{"present":[true,false]}`},
		{"POST /v1/snapshot", "", `{"reads": [{"read": "max.get", "name": "m"}, {"read": "kv.get", "key": "z"}]}`,
			200, `[{"found":true,"number":-4},{"found":false}]`},
		{"POST /v1/agree", "", `{"object": "commit-adopt", "name": "n", "value": "v"}`, 200, `{"outcome":"commit","value":"v"}`},
		{"POST /v1/agree", "", `{"object": "commit-adopt", "name": "n", "value": "w"}`, 200, `{"outcome":"adopt","value":"v"}`},
		{"POST /v1/snapshot?receipt=true", "", `{"reads": [{"read": "max.get", "name": "m"}]}`, 200, `"rala-receipt"`},
		{"PUT /v1/kv/c1", "", "\u009b\u202e", 200, ""},
		{"GET /v1/kv?prefix=c1", "", "", 200, `"\u009b\u202e"`},
		{"GET /v1/genesis", "", "", 200, `"rala-genesis"`},
		{"GET /readyz", "", "", 200, "ok"},
		{"GET /openapi.json", "", "", 200, `"Idempotency-Key"`},
	} {
		e.check(t, node)
	}
}

func TestKeysAndValuesKeepTheirBytes(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	keys := map[string]string{"a//b/": "a//b/", "../..": "../..", "x/./y": "x/./y"}
	for _, key := range []string{"/", "..", ".", "%2F", "100%", " ?#+", "\xff\x00", "é", "-", strings.Repeat("k", 1024)} {
		keys[key] = url.PathEscape(key)
	}
	for key, path := range keys {
		exchange{"PUT /v1/kv/" + path, "", key + "\r\n", 200, ""}.check(t, node)
	}
	for key, path := range keys {
		stored := must(node.Snapshot(t.Context(), api.Query{Reads: []api.Read{api.Get(key)}})).Answers[0].Value
		if raw := (exchange{"GET /v1/kv/" + path, "", "", 200, ""}).check(t, node); raw != key+"\r\n" || string(stored) != raw {
			t.Errorf("%.20q has %.20q and %.20q", key, raw, stored)
		}
	}
}

func TestRefusalsNameTheCauseAndWriteNothing(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	many := func(n int) string { return `{"add": [` + strings.Repeat(`"e",`, n) + `"e"]}` }
	for _, e := range []exchange{
		{"GET /v1/status", "Host: rebound.example", "", 403, "Host"},
		{"GET /v1/status", "Origin: https://page.example", "", 403, "Origin"},
		{"GET /v2/status", "", "", 404, "no route"},
		{"GET /v1/proofs/abc", "", "", 404, "no proof"},
		{"GET /v1/sets/s?consistency=strong", "", "", 422, "quorum"},
		{"GET /v1/sets/s?timeout=soon", "", "", 400, "duration"},
		{"GET /v1/sets/s?page=gone.AA", "", "", 410, "expired"},
		{"GET /v1/sets/s?limit=10001", "", "", 400, "limit"},
		{"GET /v1/watch?from=yesterday", "", "", 400, "not a cursor"},
		{"GET /v1/watch?from=1.0.0000000000000000", "", "", 410, "not from this node"},
		{"PUT /v1/kv/", "", "v", 400, "the key is empty"},
		{"PUT /v1/kv/" + strings.Repeat("k", 1025), "", "", 413, "1 KiB"},
		{"PUT /v1/kv/k", "", strings.Repeat("v", 1<<20+1), 413, "1 MiB"},
		{"POST /v1/counters/c", "", `{}`, 400, `{\"add\": 1}`},
		{"POST /v1/counters/c", "", `{"add": 1.5}`, 422, "1.5"},
		{"POST /v1/counters/c", "", `{"add": 1, "ad": 2}`, 422, "unknown field"},
		{"POST /v1/sets/s", "", `{"add": ["a"`, 422, "JSON"},
		{"POST /v1/sets/s", "", `{"add": ["a", "` + strings.Repeat("e", 1<<20+1) + `"]}`, 413, "operation 2: the element is too large"},
		{"POST /v1/sets/s", "", many(10_000), 413, "10000 operations"},
		{"POST /v1/sets/s", "", many(200_000), 413, "10000 operations"},
		{"POST /v1/apply", "", `{"operations": [{"op": "kv.put", "key": "k"}]}`, 400, "lacks a field"},
		{"POST /v1/apply", "", `{"operations": [{"op": "kv.del", "key": "k", "value": "v"}]}`, 400, "does not take"},
		{"POST /v1/apply", "", `{"operations": [{"op": "kv.del", "key": "\ud800"}]}`, 422, "UTF-8"},
		{"POST /v1/snapshot", "", `{"reads": [{"read": "export", "page": "v.AA"}, {"read": "export"}]}`, 400, "a later page"},
		{"POST /v1/entries", "", `{"header": "AAAA"}`, 400, "the entry is refused"},
		{"POST /v1/agree", "", `{"object": "consensus", "name": "n", "value": "v"}`, 400, "no agreement object"},
	} {
		e.check(t, node)
	}
	if status := must(node.Status(t.Context())); status.Size > 0 {
		t.Errorf("refused requests left %d entries", status.Size)
	}
}

func TestRequestsBeyondTheRoomAreTurnedAwayAtOnce(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	ctx, cancel := context.WithCancel(t.Context())
	statuses := make(chan int, 5)
	for range cap(statuses) {
		conn := sendHead(t, node, "POST /v1/apply", "Content-Length: 29360128") // the largest, of which four fit
		go func() { statuses <- statusFrom(conn) }()
	}
	if status := <-statuses; status != http.StatusTooManyRequests {
		t.Errorf("status %d", status)
	}
	add(t, node, "s", "a small request still fits")
	value := []byte(strings.Repeat("v", 1<<20))
	must(node.Apply(ctx, api.Batch{Operations: []api.Operation{api.Put("k", value)}}))
	if _, err := node.Snapshot(ctx, api.Query{Reads: slices.Repeat([]api.Read{api.Get("k")}, 20)}); !errors.Is(err, api.ErrOverloaded) {
		t.Errorf("a large answer gets %v", err)
	}
	cancel()
}

func TestABrowserResumesAWatchFromItsLastEventID(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	add(t, node, "s", "one", "two\n\ndata: forged")
	readEvents := func(header string) (id string, event api.Event) {
		response, err := exchange{request: "GET /v1/watch?from=start", header: header}.open(t.Context(), node, nil)
		must(0, err)
		defer response.Body.Close()
		for lines := bufio.NewScanner(response.Body); event.Type != api.EventWrite && lines.Scan(); {
			if field, value, _ := strings.Cut(lines.Text(), ": "); field == "id" {
				id = value
			} else if field == "data" {
				must(0, json.Unmarshal([]byte(value), &event))
			}
		}
		return id, event
	}
	id, first := readEvents("")
	if _, second := readEvents("Last-Event-ID: " + id); string(first.Value) != "one" || string(second.Value) != "two\n\ndata: forged" {
		t.Errorf("got %q, then %q", first.Value, second.Value)
	}
}

func TestATokenAndTLS(t *testing.T) {
	dir := found(t, 1)[0]
	issueCertificate(dir, time.Now().Add(time.Hour))
	must(0, dir.SetSettings(Settings{API: "127.0.0.1:0", APIToken: "0123456789abcdef", APICertificate: "api.crt", APIKey: "api.key"}))
	node, _ := start(t, dir, nil)
	add(t, node, "s", "through the directory")
	for _, e := range []exchange{
		{"GET /v1/sets/s", "Authorization: Bearer 0123456789abcdef", "", 200, "through the directory"},
		{"GET /v1/sets/s", "Authorization: Bearer 0123456789abcdeF", "", 401, "token"},
		{"GET /v1/sets/s", "", "", 401, "token"},
		{"GET /healthz", "Host: node.example", "", 200, "ok"},
	} {
		e.check(t, node)
	}
	unpinned := api.Remote{URL: node.URL, Token: node.Token}
	if _, err := unpinned.Status(t.Context()); !strings.HasPrefix(node.URL, "https:") || !errors.Is(err, api.ErrNoAnswer) {
		t.Errorf("a client that does not know the certificate gets %v from %s", err, node.URL)
	}
}
