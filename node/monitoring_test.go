package node

import (
	"maps"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rala-project/rala/node/api"
)

func scrape(t *testing.T, node api.Remote) (page string, samples map[string]float64) {
	page, samples = exchange{request: "GET /metrics", status: http.StatusOK}.check(t, node), map[string]float64{}
	for _, sample := range regexp.MustCompile(`(?m)^(rala_\S+) (\S+)$`).FindAllStringSubmatch(page, -1) {
		samples[regexp.MustCompile(`replica="\w+",`).ReplaceAllString(sample[1], "")] = must(strconv.ParseFloat(sample[2], 64))
	}
	return page, samples
}

func namesIn(text, pattern string) []string {
	names := map[string]bool{}
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		names[strings.TrimSuffix(match[1], "_bucket")] = true
	}
	return slices.Sorted(maps.Keys(names))
}

func TestMetricsFollowTheNetworkAndMatchTheManual(t *testing.T) {
	dirs := found(t, 2)
	first, _ := start(t, dirs[0], nil)
	must(0, dirs[1].SetSettings(Settings{Listen: loopback, API: DefaultAPI, Peers: must(first.Status(t.Context())).Addrs}))
	_, stop := start(t, dirs[1], nil)
	add(t, first, "s", "a", "b", "c")
	list(t, first, api.Quorum)
	page, samples := scrape(t, first)
	for name, want := range map[string]float64{
		`rala_requests_total{kind="write",result="done"}`: 1, `rala_request_seconds_count{kind="read"}`: 1, `rala_peer_up{role="replica"}`: 1,
		"rala_applied_operations_total": 3, "rala_decisions_total": 1, "rala_members": 2, "rala_signing": 1, "rala_quorum_margin": 0,
	} {
		if got, served := samples[name]; !served || got != want {
			t.Errorf("%s is %v, and not %v", name, got, want)
		}
	}
	if samples["rala_sync_seconds_count"] < 1 || samples["rala_rounds_total"] < 2 {
		t.Errorf("a write and a read left no sync, or under two rounds:\n%s", page)
	}

	served := namesIn(page, `# TYPE (rala_\w+)`)
	if documented := namesIn(string(must(os.ReadFile("../docs/monitoring.md"))), `(rala_\w+)`); !slices.Equal(documented, served) {
		t.Errorf("the manual has\n%v\nand the node serves\n%v", documented, served)
	}
	for _, name := range namesIn(string(must(os.ReadFile("../docs/alerts.yml"))), `(rala_\w+)`) {
		if !slices.Contains(served, name) {
			t.Errorf("an alert rests on %s, which is not served", name)
		}
	}

	stop()
	eventually(t, "the lost member shows", func() bool {
		_, samples = scrape(t, first)
		return samples["rala_quorum_margin"] == -1 && samples[`rala_peer_up{role="replica"}`] == 0
	})
}

func TestProfilesAreServedOnlyWhenAskedFor(t *testing.T) {
	dir := found(t, 1)[0]
	node, stop := start(t, dir, nil)
	exchange{request: "GET /debug/pprof/heap", status: http.StatusNotFound}.check(t, node)
	if process, _ := dir.Process(); process.Pprof != "" {
		t.Errorf("a profiler listens at %s", process.Pprof)
	}
	stop()
	must(0, dir.SetSettings(Settings{API: DefaultAPI, Pprof: "127.0.0.1:0"}))
	node, _ = start(t, dir, nil)
	must(node.Status(t.Context())) // once it answers, its loop runs
	process, _ := dir.Process()
	profiler := api.Remote{URL: process.Pprof}
	exchange{request: "GET /debug/pprof/goroutine?debug=1", status: http.StatusOK, answer: "(*Loop).Run"}.check(t, profiler)
	exchange{request: "GET /debug/pprof/profile?seconds=0", status: http.StatusOK, answer: "\x1f\x8b"}.check(t, profiler)
	exchange{request: "GET /debug/pprof/heap", header: "Host: example.org", status: http.StatusForbidden}.check(t, profiler)
}
