package feed

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

func byNobody(trie.Key) (api.Attribution, error) { return api.Attribution{}, nil }

func TestADamagedOperationInTheJournalIsNamed(t *testing.T) {
	_, err := decodeRecord([]protocol.Event{{What: protocol.Applied, Operation: []byte{0xff}, After: protocol.Cursor{Position: 7}}}, byNobody)
	if err == nil || !strings.Contains(err.Error(), "the database is damaged: the operation of journal record 7") {
		t.Errorf("got %v", err)
	}
}

func TestARecordWakesJustTheWatchersThatWantIt(t *testing.T) {
	names := rapid.StringOfN(rapid.RuneFrom([]rune("ab/")), 0, 4, -1)
	watchers := rapid.Custom(func(t *rapid.T) *Watcher {
		return &Watcher{filter: api.Watch{Object: rapid.SampledFrom([]string{"", "kv", "set", "none"}).Draw(t, "object"), Prefix: names.Draw(t, "prefix")}}
	})
	events := rapid.Custom(func(t *rapid.T) event {
		if rapid.IntRange(0, 20).Draw(t, "what") == 10 {
			return event{what: protocol.Forked}
		}
		kind := rapid.SampledFrom([]object.Kind{object.Put, object.Delete, object.SetAdd, object.MaxPut}).Draw(t, "kind")
		return event{what: protocol.Applied, operation: object.Operation{Kind: kind, Name: names.Draw(t, "name")}}
	})
	rapid.Check(t, func(t *rapid.T) {
		all, p := rapid.SliceOfN(watchers, 10, 60).Draw(t, "watchers"), parked{}
		for _, w := range all {
			p.add(w)
		}
		p.remove(all[0]) // as when it closes
		all = all[1:]
		r := record{events: rapid.SliceOfN(events, 1, 3).Draw(t, "events")}
		woken := p.takeInterested(r)
		left := p.takeAll()
		for _, w := range all {
			wants := slices.ContainsFunc(r.events, func(e event) bool { return e.passes(w.filter) })
			if slices.Contains(woken, w) != wants || slices.Contains(left, w) == wants || len(woken)+len(left) != len(all) {
				t.Fatalf("%+v wants the record: %t; %d are woken and %d left, of %d", w.filter, wants, len(woken), len(left), len(all))
			}
		}
	})
}

func TestEveryKindOfOperationHasItsFilter(t *testing.T) {
	for kind := object.Kind(1); (object.Operation{Kind: kind, Name: "n"}).Check() == nil; kind++ {
		op := api.Describe(object.Operation{Kind: kind}).Op
		if !strings.HasPrefix(op, objects[kind]+".") || !slices.Contains(filterObjects, objects[kind]) {
			t.Errorf("%s is filtered as %q", op, objects[kind])
		}
	}
}
