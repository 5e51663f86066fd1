package node

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

func TestNamesAndElementsKeepTheirBytes(t *testing.T) {
	client, _ := start(t, found(t, 1)[0], nil)
	long := strings.Repeat("x", 600)
	elements := []string{"", "\x00\xff", "<script>", "a\nb", long, long + "b", long + "a", long[:512], "é"}
	for _, name := range []string{"/", "a/b", "a/has", "..", ".", "%2F", " ?#", "\xff", strings.Repeat("n", 1024)} {
		add(t, client, name, append(elements, name+"!")...)
		want := slices.Sorted(slices.Values(append(elements, name+"!")))
		if got := list(t, client, name, api.Quorum); !slices.Equal(got, want) {
			t.Errorf("set %.20q has %.20q", name, got)
		}
	}
}

func TestRefusalsAreProblemDocuments(t *testing.T) {
	client, _ := start(t, found(t, 1)[0], nil)
	for _, c := range []struct {
		method, path, header, body string
		status                     int
		cause                      string
	}{
		{"GET", "/v1/status", "Host: rebound.example", "", 403, "Host"},
		{"GET", "/v1/status", "Origin: https://page.example", "", 403, "Origin"},
		{"GET", "/v2/status", "", "", 404, "no route"},
		{"GET", "/v1/proofs/abc", "", "", 404, "no proof"},
		{"GET", "/v1/sets/s?consistency=strong", "", "", 422, "quorum"},
		{"GET", "/v1/sets/s?timeout=soon", "", "", 400, "duration"},
		{"GET", "/v1/sets/" + strings.Repeat("n", 1025), "", "", 413, "1 KiB"},
		{"POST", "/v1/sets/s", "", `{"add": ["a"`, 400, "JSON"},
		{"POST", "/v1/sets/s", "", `{"add": ["a", "` + strings.Repeat("e", 1<<20+1) + `"]}`, 413, "1 MiB"},
		{"POST", "/v1/sets/s", "", `{"add": [` + strings.Repeat(`"e",`, 10_000) + `"e"]}`, 413, "10000 operations"},
	} {
		request := must(http.NewRequestWithContext(t.Context(), c.method, string(client)+c.path, strings.NewReader(c.body)))
		if name, value, _ := strings.Cut(c.header, ": "); name == "Host" {
			request.Host = value
		} else if name != "" {
			request.Header.Set(name, value)
		}
		response := must(http.DefaultClient.Do(request)) //nolint:bodyclose // it is, through must
		var problem api.Problem
		must(0, json.NewDecoder(response.Body).Decode(&problem))
		must(0, response.Body.Close())
		if response.StatusCode != c.status || response.Header.Get("Content-Type") != "application/problem+json" || !strings.Contains(problem.Error(), c.cause) {
			t.Errorf("%s %.40s: %s, %.200s", c.method, c.path, response.Status, problem.Error())
		}
	}
	if status := must(client.Status(t.Context())); status.Size > 0 {
		t.Errorf("refused requests left %d entries", status.Size)
	}
}
