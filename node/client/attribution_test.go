package client_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/node/client"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/testnet/inprocess"
)

const hostileName = "=é \"<b>+%41\r\nSet-Cookie: a\x1b[2J\u202e"

func TestEveryKindOfReadSaysWhoWroteIfAsked(t *testing.T) {
	n, ctx, identity := startListed(t, 1), t.Context(), newIdentity()
	n.grant(identity, hostileName, under(""))
	began := time.Now().Truncate(time.Millisecond)
	must(0, n.Clients[0].Apply(ctx, api.Put("r1/a", nil), api.SetAdd("r1/s", "a"), api.MaxPut("r1/m", 2), api.Put("r1/gone", nil)))
	light := n.light(protocol.Author{Identity: identity})
	must(light.Apply(ctx, api.Put("r1/b", nil), api.SetAdd("r1/s", "b"), api.MaxPut("r1/m", 1), api.Delete("r1/gone")))

	reads := []api.Read{api.Get("r1/a"), api.Get("r1/gone"), api.MaxGet("r1/m"), api.SetHas("r1/s", "b"), api.List("r1/"), api.SetList("r1/s")}
	want := []string{"r1", hostileName, "r1", hostileName, "r1", hostileName, "r1", hostileName}
	for _, c := range []*client.Client{n.Clients[0], client.New(api.Remote{URL: n.URLs[0]})} {
		if got := attributionsIn(must(c.Snapshot(ctx, reads...))); len(got) > 0 {
			t.Errorf("unasked, it says %v", got)
		}
		var writers []string
		for _, by := range attributionsIn(must(c.WithAttribution().At(api.Local).Snapshot(ctx, reads...))) {
			writers = append(writers, by.Writer)
			if by.Time.Before(began) || by.Time.After(time.Now()) {
				t.Errorf("%q wrote at %v", by.Writer, by.Time)
			}
		}
		if !slices.Equal(writers, want) {
			t.Errorf("the writers are %q", writers)
		}
		wantWatched(ctx, t, c, must(c.WithAttribution().Snapshot(ctx, api.Get("r1/b"))).Answers[0].Attribution)
	}

	response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, n.URLs[0]+"/v1/kv/r1/b?attribution=true", nil)))
	must(0, err)
	defer response.Body.Close()
	writer, claimed := response.Header.Get("Rala-Writer"), must(time.Parse(time.RFC3339, response.Header.Get("Rala-Time")))
	if must(url.PathUnescape(writer)) != hostileName || strings.ContainsAny(writer, "= \"<+é") || claimed.Before(began) {
		t.Errorf("the headers are %q", response.Header)
	}
}

func attributionsIn(s api.Snapshot) (all []api.Attribution) {
	for _, a := range s.Answers {
		all = append(append(all, a.Attribution), a.Attributions...)
		for _, item := range a.Items {
			all = append(all, item.Attribution)
		}
	}
	return slices.DeleteFunc(all, func(by api.Attribution) bool { return by == api.Attribution{} })
}

func wantWatched(ctx context.Context, t *testing.T, c *client.Client, want api.Attribution) {
	for event, err := range c.Watch(ctx, api.Watch{From: "start", Prefix: "r1/b"}) {
		if must(event, err).Type != api.EventWrite {
			continue
		}
		if event.Writer != want.Writer || !event.Time.Equal(*want.Time) {
			t.Errorf("the event is by %v, and the key by %v", event.Attribution, want)
		}
		return
	}
}

func describeLog(ctx context.Context, c *client.Client, query api.LogQuery) string {
	var lines []string
	for _, r := range collect(c.Log(ctx, query)) {
		lines = append(lines, fmt.Sprintf("%s %s %s%s", r.Writer, r.Op, r.Key, r.Name))
	}
	return strings.Join(lines, ", ")
}

func TestTheLogHasWhatCountsOldestFirstInAnySizeOfPage(t *testing.T) {
	n, ctx, identity := startListed(t, 2), t.Context(), newIdentity()
	n.grant(identity, "sensor", under("s/"))
	must(0, n.Clients[0].Apply(ctx, api.Put("r1/k", nil), api.SetAdd("r1/s", "e"), api.Delete("r1/k")))
	must(n.light(protocol.Author{Identity: identity}).Apply(ctx, api.CounterAdd("s/c", 1, "")))
	must(n.Clients[0].At(api.Audited).Snapshot(ctx))
	n.enact(protocol.Motion{Revoke: []protocol.Revocation{{Key: identity.Public()}}})
	must(0, n.Clients[1].Put(ctx, "r2/k", nil))

	const all = "r1 kv.put r1/k, r1 set.add r1/s, r1 kv.del r1/k, sensor counter.add s/c, r2 kv.put r2/k"
	for _, c := range []*client.Client{n.Clients[0], client.New(api.Remote{URL: n.URLs[1]})} {
		for query, want := range map[api.LogQuery]string{
			{}: all, {Limit: 1}: all, {Limit: 2}: all, {Prefix: "none"}: "",
			{Prefix: "r1/k", Limit: 1}: "r1 kv.put r1/k, r1 kv.del r1/k", {Writer: "r2"}: "r2 kv.put r2/k", {Writer: "r2", Prefix: "r1"}: "",
			{Writer: "sensor"}: "sensor counter.add s/c", {Writer: identity.Public().String()[:8]}: "sensor counter.add s/c",
		} {
			if got := describeLog(ctx, c, query); got != want {
				t.Errorf("%+v: %s", query, got)
			}
		}
	}
	first := must(api.Remote{URL: n.URLs[0]}.Log(ctx, api.LogQuery{Limit: 2}))
	if rest := describeLog(ctx, n.Clients[1], api.LogQuery{Page: first.Next}); "r1 kv.put r1/k, r1 set.add r1/s, "+rest != all {
		t.Errorf("another node goes on with %s", rest)
	}
	for query, cause := range map[api.LogQuery]string{
		{Writer: "r3"}: `no writer has the name "r3"`, {Page: "x"}: "no page", {Limit: -1}: "limit", {Consistency: api.Audited}: "quorum",
	} {
		wantKind(t, errorOf(api.Remote{URL: n.URLs[0]}.Log(ctx, query)), api.ErrInvalid, cause)
	}
}

func TestOnVersion1TheLogHasKeysAndNoTimes(t *testing.T) {
	n, ctx, identity := listed{inprocess.Test(t, 1), t}, t.Context(), newIdentity()
	must(n.light(protocol.Author{Identity: identity}).Apply(ctx, api.Put("k", nil)))
	log := collect(n.Clients[0].Log(ctx, api.LogQuery{}))
	if len(log) != 1 || log[0].Attribution != (api.Attribution{Writer: identity.Public().String()}) || log[0].Author != identity.Public() {
		t.Errorf("the log is %+v", log)
	}
	wantKind(t, errorOf(api.Remote{URL: n.URLs[0]}.Log(ctx, api.LogQuery{Writer: "r1"})), api.ErrInvalid, "version 2")
}

// The keys are each in an entry of their own, which is the most that attribution can cost.
func BenchmarkListing1000Keys(b *testing.B) {
	c := inprocess.Options{Version: 2, Writers: protocol.ListedWriters}.Test(b, 1).Clients[0]
	for i := range 1000 {
		must(0, c.Put(b.Context(), fmt.Sprint("r1/", i), []byte("value")))
	}
	for name, c := range map[string]*client.Client{"plain": c.At(api.Local), "attributed": c.At(api.Local).WithAttribution()} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(c.Snapshot(b.Context(), api.List("r1/")))
			}
		})
	}
}
