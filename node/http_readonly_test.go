package node

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

// openToReaders has a request for each route that the read-only token may use. It must be refused all others.
var openToReaders = map[string]exchange{
	"GET /healthz": {}, "GET /readyz": {}, "GET /metrics": {},
	"GET /v1/status": {}, "GET /v1/genesis": {}, "GET /v1/members": {}, "GET /v1/writers": {}, "GET /v1/decisions": {},
	"GET /v1/proofs": {}, "GET /v1/proofs/{id}": {status: 404}, "GET /v1/certificates": {}, "GET /v1/log": {}, "GET /v1/watch": {},
	"GET /v1/kv": {}, "GET /v1/kv/{key}": {}, "GET /v1/sets/{name}": {}, "GET /v1/counters/{name}": {}, "GET /v1/max/{name}": {},
	"POST /v1/snapshot":        {body: `{"reads": [{"read": "kv.get", "key": "x"}], "receipt": true}`},
	"POST /v1/sets/{name}/has": {body: `{"elements": ["e"]}`},
	"POST /v1/oneshot/open":    {body: `{"name": "n"}`},
}

type (
	routesDocument struct {
		Paths map[string]map[string]struct{ Parameters []routeParameter }
	}
	routeParameter struct{ Name string }
)

func TestTheReadOnlyTokenChangesNothingByAnyRoute(t *testing.T) {
	const readToken = "a token for reading"
	dir := found(t, 1)[0]
	must(0, dir.SetSettings(Settings{Listen: loopback, API: DefaultAPI, APIToken: "a token for everything", APIReadToken: readToken}))
	node, _ := start(t, dir, nil)
	written := must(node.Apply(t.Context(), api.Batch{Operations: []api.Operation{api.Put("x", nil), api.MaxPut("x", 1)}}))
	eventually(t, "the node is ready", func() bool { return must(node.Status(t.Context())).Ready() == nil })

	reader, header := api.Remote{URL: node.URL, Token: readToken}, "Authorization: Bearer "+readToken
	fill := strings.NewReplacer("{key}", "x", "{name}", "x", "{id}", "00")
	opened := 0
	for path, methods := range must(api.Call[routesDocument, struct{}](t.Context(), reader, http.MethodGet, "/openapi.json", nil)).Paths {
		for method, operation := range methods {
			route := strings.ToUpper(method) + " " + path
			e, isOpen := openToReaders[route]
			e.request, e.header = fill.Replace(route), header
			if !isOpen {
				exchange{e.request, header, "{}", 403, "this token is read-only"}.check(t, node)
				continue
			}
			opened++
			if status := e.statusAt(t.Context(), node); status != max(e.status, 200) {
				t.Errorf("%s: status %d", route, status)
			}
			if slices.Contains(operation.Parameters, routeParameter{"consistency"}) {
				exchange{e.request + "?consistency=audited", header, e.body, 403, "an audited read writes an entry"}.check(t, node)
				exchange{e.request + "?c%6Fnsistency=%61udited", header, e.body, 403, "an audited read writes an entry"}.check(t, node)
			}
		}
	}
	exchange{"POST /v1/snapshot", header, `{"reads": [], "consistency": "audited"}`, 403, "an audited read writes an entry"}.check(t, node)
	exchange{"GET /v1/status", header + "s", "", 401, "missing or wrong"}.check(t, node)
	if opened != len(openToReaders) {
		t.Errorf("the document has %d of the %d routes that are open to readers", opened, len(openToReaders))
	}
	if after := must(reader.Snapshot(t.Context(), api.Query{})); after.Certified != written.Certified {
		t.Errorf("the value went from %v to %v", written.Certified, after.Certified)
	}
}

// statusAt does not read the answer, which may be a stream.
func (e exchange) statusAt(ctx context.Context, node api.Remote) int {
	response, err := e.open(ctx, node, strings.NewReader(e.body))
	must(0, err)
	defer response.Body.Close()
	return response.StatusCode
}
