package testnet

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
)

type (
	openAPI struct {
		Paths map[string]map[string]struct {
			RequestBody content
			Responses   map[string]content
		}
		Components struct{ Schemas schemas }
	}
	content struct {
		Content map[string]struct{ Schema *schema }
	}
)

// inspector calls a node's routes, and holds each request and answer against the node's own OpenAPI document.
type inspector struct {
	rig
	node     api.Remote
	document openAPI
	answered map[string]bool // the routes that have given status 200
}

// open sends a request such as "GET /v1/kv/{key}?timeout=1s", where name fills the braces, and returns the answer with its schema.
func (in inspector) open(request, name, body string, status int) (*http.Response, *schema) {
	in.t.Helper()
	route, _, _ := strings.Cut(request, "?")
	method, template, _ := strings.Cut(route, " ")
	operation, described := in.document.Paths[template][strings.ToLower(method)]
	if !described {
		in.t.Fatalf("%s is not described", route)
	}
	if sent := operation.RequestBody.Content["application/json"].Schema; sent != nil && status == http.StatusOK {
		in.check(route+": the request", sent, []byte(body))
	}
	target := strings.NewReplacer("{key}", name, "{name}", name, "{id}", name, method+" ", in.node.URL).Replace(request)
	response := must(http.DefaultClient.Do(must(http.NewRequestWithContext(in.t.Context(), method, target, strings.NewReader(body)))))
	if response.StatusCode != status {
		in.t.Fatalf("%s: %s, %s", request, response.Status, must(io.ReadAll(response.Body)))
	}
	answer, described := operation.Responses[fmt.Sprint(status)]
	if !described && status >= http.StatusBadRequest {
		answer = operation.Responses["default"]
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if answer.Content[mediaType].Schema == nil {
		in.t.Fatalf("%s: status %d with %q is not described", route, status, mediaType)
	}
	in.answered[route] = in.answered[route] || status == http.StatusOK
	return response, answer.Content[mediaType].Schema
}

func (in inspector) check(where string, s *schema, document []byte) {
	in.t.Helper()
	if err := in.document.Components.Schemas.check(where, s, decode[json.RawMessage](document)); err != nil {
		in.t.Error(err)
	}
}

func (in inspector) call(request, name, body string, status int) []byte {
	in.t.Helper()
	response, s := in.open(request, name, body, status)
	defer response.Body.Close()
	answer := must(io.ReadAll(response.Body))
	if strings.HasSuffix(response.Header.Get("Content-Type"), "json") {
		in.check(request+": the answer", s, answer)
	}
	return answer
}

func TestEveryRoutesAnswerAgreesWithTheOpenAPIDocument(t *testing.T) {
	in := inspector{rig: up(t, 3, 1), answered: map[string]bool{}}
	in.node = must(in.Client("r1"))
	in.document = must(api.Call[openAPI, struct{}](t.Context(), in.node, http.MethodGet, "/openapi.json", nil))
	in.callLocalRoutes() // while the lists are empty
	in.callObjects()
	in.callRefusals()
	in.callSignedRoutes()
	var proof *protocol.Proof
	in.do(func(ctx context.Context) (err error) {
		if _, err := in.Fork(ctx, "r3", "", [2]string{}); err != nil {
			return err
		}
		proof, err = in.AwaitProof(ctx, "r1", "r3")
		return err
	})
	in.awaitMembers([]string{"r1", "r2", "s1"}, "r3")
	in.call("POST /v1/proofs", "", string(in.call("GET /v1/proofs/{id}", proof.ID().String(), "", 200)), 200)
	in.callLocalRoutes()
	in.watchEveryTypeOfEvent()
	for path, methods := range in.document.Paths {
		for method := range methods {
			if route := strings.ToUpper(method) + " " + path; !in.answered[route] {
				t.Errorf("%s is described, and this test does not call it", route)
			}
		}
	}
}

func (in inspector) callLocalRoutes() {
	in.await(func(ctx context.Context) error { return must(in.node.Status(ctx)).Ready() })
	for _, path := range strings.Fields("/v1/status /v1/genesis /v1/members /v1/writers /v1/decisions /v1/proofs /v1/certificates /healthz /readyz /metrics") {
		in.call("GET "+path, "", "", 200)
	}
}

func (in inspector) callObjects() {
	const everyRead = `{"reads": [{"read": "kv.get", "key": "a/b"}, {"read": "kv.list", "key": "", "limit": 1}, {"read": "export"},
		{"read": "set.has", "name": "a/b", "value": "e"}, {"read": "set.list", "name": "a/b"}, {"read": "lattice.list", "name": "a/b"},
		{"read": "counter.get", "name": "a/b"}, {"read": "max.get", "name": "a/b"}]}`
	for _, c := range [][2]string{
		{"GET /v1/kv", ""}, {"GET /v1/sets/{name}", ""}, {"POST /v1/sets/{name}/has", `{"elements": []}`},
		{"POST /v1/snapshot", `{"reads": []}`}, {"POST /v1/snapshot", everyRead},
		{"DELETE /v1/kv/{key}", ""}, {"PUT /v1/kv/{key}?receipt=true", "\xff"}, {"GET /v1/kv/{key}", ""},
		{"POST /v1/counters/{name}", `{"add": 9223372036854775807}`}, {"POST /v1/counters/{name}", `{"add": 9223372036854775807}`},
		{"GET /v1/counters/{name}", ""}, {"POST /v1/max/{name}", `{"put": -1}`}, {"GET /v1/max/{name}", ""},
		{"POST /v1/sets/{name}", `{"add": ["e", {"base64": "/w=="}], "remove": ["f"]}`}, {"POST /v1/sets/{name}/has", `{"elements": ["e"]}`},
		{"POST /v1/apply", `{"operations": [{"op": "kv.put", "key": "k", "value": ""}, {"op": "lattice.propose", "name": "a/b", "value": "v"},
			{"op": "counter.add", "name": "c", "number": 1, "idempotency_key": "once"}], "receipt": true}`},
		{"POST /v1/agree", `{"object": "commit-abort", "name": "n", "value": "v"}`},
		{"POST /v1/agree", `{"object": "commit-abort", "name": "n", "value": "w"}`},
		{"POST /v1/oneshot/open", `{"name": "n"}`}, {"POST /v1/oneshot/propose", `{"instance": "n", "value": "v"}`},
		{"GET /v1/log", ""}, {"GET /v1/kv?attribution=true", ""}, {"POST /v1/snapshot?attribution=true", everyRead},
		{"GET /v1/kv?limit=1", ""}, {"GET /v1/sets/{name}?limit=1", ""}, {"POST /v1/snapshot?receipt=true", everyRead},
	} {
		in.call(c[0], "a/b", c[1], 200)
	}
}

// callRefusals meets each layer that refuses: admission, the check of parameters, decoding, and the node.
func (in inspector) callRefusals() {
	in.call("PUT /v1/kv/{key}", "k", strings.Repeat("v", 1<<20+1), 413)
	in.call("PUT /v1/kv/{key}?ttl=1", "k", "", 400)
	in.call("GET /v1/kv?consistency=strong", "", "", 422)
	in.call("POST /v1/apply", "", "{", 422)
	in.call("GET /v1/kv/{key}", "absent", "", 404)
	in.call("GET /v1/watch?from=1.0.0000000000000000", "", "", 410)
}

func (in inspector) callSignedRoutes() {
	genesis, administrator := must(in.node.Genesis(in.t.Context())), must(keys.LoadIdentity(in.AdministratorPath()))
	entry := genesis.NewEntry(protocol.Author{Identity: administrator}, 0, protocol.Salt{}, nil)
	in.call("POST /v1/entries", "", string(must(json.Marshal(api.Entry{Header: entry.Header, Body: entry.Body, Receipt: true}))), 200)
	motion := protocol.Motion{
		Charter: genesis.Charter(), Parent: must(in.node.Status(in.t.Context())).Parent, Remove: []protocol.ReplicaID{must(in.Card("s1")).ID()},
	}
	must(0, motion.Sign(administrator))
	in.call("POST /v1/motions", "", string(must(json.Marshal(api.Motion{File: motion.JSON(), DryRun: true}))), 200)
}

// watchEveryTypeOfEvent replays the history, which has a fork, and then takes the node's quorum away and gives it back.
func (in inspector) watchEveryTypeOfEvent() {
	response, event := in.open("GET /v1/watch?from=start", "", "", 200)
	defer response.Body.Close()
	must(0, in.Stop("r2"))
	must(0, in.Stop("s1"))
	seen := map[string]bool{}
	for lines := bufio.NewScanner(response.Body); !seen[api.EventQuorum] && lines.Scan(); {
		data, isEvent := strings.CutPrefix(lines.Text(), "data: ")
		if !isEvent {
			continue
		}
		in.check("an event", event, []byte(data))
		kind := decode[api.Event]([]byte(data)).Type
		seen[kind] = true
		if kind == api.EventNoQuorum {
			in.call("GET /readyz", "", "", 503)
			in.call("GET /v1/members", "", "", 200)
			in.restart("r2")
		}
	}
	described := slices.Sorted(slices.Values(in.document.Components.Schemas["Event"].Properties["type"].Enum))
	if got := slices.Sorted(maps.Keys(seen)); !slices.Equal(got, described) {
		in.t.Errorf("the events were of the types %v, and the document has %v", got, described)
	}
}
