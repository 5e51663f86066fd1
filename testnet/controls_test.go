package testnet

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/keys"
	"github.com/rala-project/rala/node"
	"github.com/rala-project/rala/protocol"
)

// expectAnswer sends "METHOD /path" with headers of the form "Name: value", and returns the answer's headers.
func expectAnswer(t *testing.T, base, route string, status int, text string, headers ...string) http.Header {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(t.Context(), method, base+path, nil))
	request.Close = true // the node may be killed next
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
		if name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body := string(must(io.ReadAll(response.Body))); response.StatusCode != status || !strings.Contains(body, text) {
		t.Fatalf("%s %v gives %d %.300s, and not %d with %q", route, headers, response.StatusCode, body, status, text)
	}
	return response.Header
}

func (r rig) url(name string) string { return must(r.Client(name)).URL }

func (r rig) awaitRunning(names ...string) {
	r.t.Helper()
	r.await(func(context.Context) error {
		if running := r.running(); !slices.Equal(running, names) {
			return fmt.Errorf("%v are running, and not %v", running, names)
		}
		return nil
	})
}

func TestNodesKillAndStartEachOther(t *testing.T) {
	r := up(t, 3, 0)
	const post = "POST " + nodesRoute
	for _, header := range []string{
		"Origin: https://page.example", "Origin: null", "Origin: " + r.url("r2"), "Sec-Fetch-Site: cross-site", "Host: page.example",
	} {
		expectAnswer(t, r.url("r1"), post+"/r2/kill", 403, "", header)
	}
	expectAnswer(t, r.url("r1"), "GET "+nodesRoute+"/r2/kill", 404, "no route")
	expectAnswer(t, r.url("r1"), post+"/r9/kill", 404, "they are r1, r2, r3")
	expectAnswer(t, r.url("r1"), post+"/r2/dance", 404, "kill, start and fork")
	expectAnswer(t, r.url("r1"), post+"/r2/start", 409, "running already")

	expectAnswer(t, r.url("r1"), post+"/r2/kill", 200, `"pid":0`)
	expectAnswer(t, r.url("r1"), post+"/r3/fork", 409, "one liar cannot fork")
	expectAnswer(t, r.url("r1"), post+"/r2/start", 200, "")

	// r2 must outlive r1, which started it.
	expectAnswer(t, r.url("r1"), post+"/r1/kill", 200, `"pid":0`)
	r.awaitRunning("r2", "r3")
	r.do(func(ctx context.Context) error { return r.add(ctx, "r2", "written without r1") })

	expectAnswer(t, r.url("r2"), post+"/r3/kill", 200, "")
	expectAnswer(t, r.url("r2"), post+"/r2/kill", 409, "the last node")
}

const theToken = "a token of sixteen characters"

// startGuarded runs the one replica of a network that is no devnet, behind a token, and returns its URL.
func startGuarded(t *testing.T) string {
	dir := node.Dir(t.TempDir())
	must(0, dir.SetGenesis(must(protocol.NewGenesis(protocol.Charter{
		Name: "registry", Quorum: protocol.Majority, Writers: protocol.OpenWriters, Replicas: []protocol.Card{must(dir.CreateKeys())},
		Threshold: 1, Administrators: []keys.PublicKey{must(keys.NewIdentity(rand.Reader)).Public()},
	}))))
	must(0, dir.SetSettings(node.Settings{Listen: []string{"/ip4/127.0.0.1/tcp/0"}, API: "127.0.0.1:0", APIToken: theToken}))
	n := must(node.Start(dir, node.Options{Faults: NewFaults()}))
	t.Cleanup(func() { must(0, n.Close()) })
	process, _ := dir.Process()
	return process.API
}

func TestElsewhereThePageIsOpenAndHasNoControls(t *testing.T) {
	url := startGuarded(t)
	page := expectAnswer(t, url, "GET /", 200, "<title>Rala", "Sec-Fetch-Site: cross-site")
	policy := page.Get("Content-Security-Policy")
	if !strings.Contains(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") {
		t.Errorf("the page's policy is %q", policy)
	}
	expectAnswer(t, url, "GET /", 304, "", "If-None-Match: "+page.Get("ETag"))
	for _, route := range []string{"GET /v1/status", "GET /metrics", "POST /", "GET /assets/", "GET /assets/../v1/status"} {
		expectAnswer(t, url, route, 401, "token")
	}
	for _, route := range []string{"GET " + nodesRoute, "POST " + nodesRoute + "/r1/kill"} {
		expectAnswer(t, url, route, 404, "this node has no route", "Authorization: Bearer "+theToken)
	}
}
