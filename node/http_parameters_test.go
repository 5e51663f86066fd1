package node

import (
	"fmt"
	"net/url"
	"testing"

	"github.com/rala-project/rala/node/api"
)

func TestWhatCannotBeHonouredIsRefusedAndWritesNothing(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	for request, body := range map[string]string{
		"PUT /v1/kv/k": "v", "DELETE /v1/kv/k": "", "POST /v1/sets/s": `{"add": ["e"]}`, "POST /v1/counters/c": `{"add": 1}`,
		"POST /v1/max/m": `{"put": 1}`, "POST /v1/apply": `{"operations": [{"op": "kv.del", "key": "k"}]}`,
		"POST /v1/agree": `{"object": "conflict", "name": "n", "value": "v"}`, "POST /v1/motions": `{"file": {}}`,
	} {
		for _, header := range []string{`If-Match: "1"`, "If-None-Match: *", "If-Unmodified-Since: Sat, 01 Jan 2000 00:00:00 GMT"} {
			exchange{request, header, body, 400, "no conditional write"}.check(t, node)
		}
		for query, reason := range map[string]string{
			"cas=0": "no conditional write", "cas": "no conditional write", "prevExist=false": "no conditional write",
			"_=1&ttl=60": "nothing in Rala expires", "TTL=60;x": "nothing in Rala expires", "dry_run=true": "dry run",
			"timout=1s": `did you mean \"timeout\"`, "timeout_ms=500": `did you mean \"timeout\"`,
		} {
			exchange{request + "?" + query, "", body, 400, reason}.check(t, node)
		}
	}
	for _, e := range []exchange{
		{"DELETE /v1/kv/dir/?recurse", "", "", 400, "one key"},
		{"PUT /v1/kv/k", "Content-Range: bytes 5-5/6", "v", 400, "whole"},
		{"PUT /v1/kv/k?reciept=true", "", "v", 400, `did you mean \"receipt\"`},
		{"POST /v1/apply", "Idempotency-Key: k", `{"operations": [{"op": "counter.add", "name": "c", "number": 1}]}`, 400, "idempotency_key"},
		{"GET /v1/kv/k?consistancy=audited", "", "", 400, `did you mean \"consistency\"`},
		{"GET /v1/kv/k?Consistency=audited", "", "", 400, `did you mean \"consistency\"`},
		{"GET /v1/kv?prefx=a", "", "", 400, `did you mean \"prefix\"`},
		{"GET /v1/kv?next=a.AA", "", "", 400, `did you mean \"page\"`},
		{"GET /v1/kv?prefix=100%", "", "", 400, "%25"},
		{"GET /v1/watch?form=start", "", "", 400, `did you mean \"from\"`},
		{"GET /v1/watch?cursor=start", "", "", 400, `did you mean \"from\"`},
	} {
		e.check(t, node)
	}
	if status := must(node.Status(t.Context())); status.Size > 0 {
		t.Errorf("refused requests left %d entries", status.Size)
	}
}

func TestHarmlessParametersAndHeadersAreIgnored(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	for _, query := range []string{
		"_=1700000000", "t=1&ts=1&time=1&timestamp=1&v=2&r=0.5&rand=1&cb=1&nocache", "1700000000", "&&=&%zz=%zz", "utm_source=x&request_id=1&age=1",
		"raw&pretty&format=json&expires=1&release=1.2", "recurse=false&dryRun=false", "timeout=1m&timeout_ms=60000", "consistency=quorum&receipt=false",
	} {
		for _, request := range []string{"PUT /v1/kv/k", "GET /v1/kv/k", "GET /v1/kv", "GET /v1/sets/s", "GET /v1/status", "DELETE /v1/kv/k"} {
			exchange{request + "?" + query, "", "", 200, ""}.check(t, node)
		}
	}
	for _, e := range []exchange{
		{"GET /v1/kv?ttl=60", `If-None-Match: "1"`, "", 200, "items"},
		{"POST /v1/snapshot", `If-None-Match: "1"`, `{"reads": []}`, 200, "answers"},
		{"POST /v1/sets/s/has", `If-None-Match: "1"`, `{"elements": []}`, 200, "present"},
		{"POST /v1/apply", "Idempotency-Key: k", `{"operations": [{"op": "counter.add", "name": "c", "number": 1, "idempotency_key": "k"}]}`, 200, ""},
	} {
		e.check(t, node)
	}
}

func TestNamesKeepTheirSlashesInEveryRoute(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	paths := map[string]string{"x/has": "x%2Fhas", "p/q": url.PathEscape("p/q")}
	for _, name := range []string{"a", "a/b", "a/b/", "a//b", "/a", "a/../c", "has", "a/has/b"} {
		paths[name] = name
	}
	for name, path := range paths {
		for _, e := range []exchange{
			{"POST /v1/counters/" + path, "", `{"add": 1}`, 200, ""},
			{"GET /v1/counters/" + path, "", "", 200, `{"value":1}`},
			{"GET /v1/max/" + path, "", "", 404, "nothing was ever put"},
			{"POST /v1/max/" + path, "", `{"put": 7}`, 200, ""},
			{"GET /v1/max/" + path, "", "", 200, `{"value":7}`},
			{"POST /v1/sets/" + path, "", `{"add": ["` + name + `"]}`, 200, ""},
			{"GET /v1/sets/" + path, "", "", 200, `{"elements":["` + name + `"]}`},
			{"POST /v1/sets/" + path + "/has", "", `{"elements": ["` + name + `", "other"]}`, 200, `[true,false]`},
		} {
			e.check(t, node)
		}
		a := must(node.Snapshot(t.Context(), api.Query{Reads: []api.Read{api.CounterGet(name), api.MaxGet(name), api.SetHas(name, name)}})).Answers
		if a[0].Number.Int64() != 1 || !a[1].Found || !a[2].Found {
			t.Errorf("the path %s did not write to %q: %+v", path, name, a)
		}
	}
	// Go's client would escape the é, which curl does not.
	conn := sendHead(t, node, "POST /v1/sets/é%2Fhas", "Content-Length: 13")
	must(fmt.Fprint(conn, `{"add":["e"]}`))
	if status := statusFrom(conn); status != 200 {
		t.Errorf("a name that is escaped in part gets status %d", status)
	}
}
