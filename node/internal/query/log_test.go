package query

import (
	"context"
	"slices"
	"testing"

	"github.com/rala-project/rala/internal/driver"
	"github.com/rala-project/rala/node/api"
	"github.com/rala-project/rala/protocol"
	"github.com/rala-project/rala/protocol/object"
	"github.com/rala-project/rala/protocol/trie"
)

func (r loneReplica) trail() Trail {
	return Trail{
		Genesis: r.genesis,
		Counting: func(_ context.Context, after trie.Key, limit int) ([]trie.Key, error) {
			return protocol.Driver(driver.Key{}).Log(r.peer, after, limit), nil
		},
		Read: func(read func(protocol.Reader) error) error { return read(r.disk) },
	}
}

// pageSizes follows a query to its end.
func pageSizes(t *testing.T, trail Trail, q api.LogQuery) (sizes []int) {
	for more := true; more; more = q.Page != "" {
		page := must(trail.Page(t.Context(), must(NewLogPlan(q))))
		sizes, q.Page = append(sizes, len(page.Records)), page.Next
	}
	return sizes
}

func TestAPageOfTheLogEndsAfterSoManyEntries(t *testing.T) {
	r := newLoneReplica(t)
	for range logPageSteps * logStepEntries {
		r.write(api.CounterAdd("many", 1, ""))
	}
	if sizes := pageSizes(t, r.trail(), api.LogQuery{Prefix: "none"}); !slices.Equal(sizes, []int{0, 0}) {
		t.Errorf("with nothing to show, the pages have %v records", sizes)
	}
	if sizes := pageSizes(t, r.trail(), api.LogQuery{Prefix: "many", Limit: maxLimit}); !slices.Equal(sizes, []int{logPageSteps*logStepEntries - 1, 1}) {
		t.Errorf("the pages have %v records", sizes)
	}
}

func TestAPageOfTheLogEndsAfterSoManyBytes(t *testing.T) {
	r := newLoneReplica(t)
	for range logPageBytes/object.MaxElementBytes + 1 {
		r.write(api.Put("large", make([]byte, object.MaxElementBytes)))
	}
	if sizes := pageSizes(t, r.trail(), api.LogQuery{Prefix: "none"}); !slices.Equal(sizes, []int{0, 0}) {
		t.Errorf("with nothing to show, the pages have %v records", sizes)
	}
	if sizes := pageSizes(t, r.trail(), api.LogQuery{Prefix: "large"}); !slices.Equal(sizes, []int{4, 4, 4, 4, 1}) {
		t.Errorf("the pages have %v records", sizes)
	}
}

func TestAPageThatNamesAVoidEntryDoesNotShowIt(t *testing.T) {
	r := newLoneReplica(t)
	r.write(api.Put("later", nil))
	trail := r.trail()
	inFirstEntry := must(trail.Page(t.Context(), must(NewLogPlan(api.LogQuery{Limit: 2})))).Next
	last := must(trail.Counting(t.Context(), trie.Key{}, 2))[1:]
	trail.Counting = func(context.Context, trie.Key, int) ([]trie.Key, error) { return last, nil }
	page := must(trail.Page(t.Context(), must(NewLogPlan(api.LogQuery{Page: inFirstEntry}))))
	if len(page.Records) != 1 || string(page.Records[0].Key) != "later" {
		t.Errorf("the page has %v", page.Records)
	}
}
