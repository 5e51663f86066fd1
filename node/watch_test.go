package node

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/rala-project/rala/node/api"
)

var errEnough = errors.New("enough")

func take(t *testing.T, node api.Remote, watch api.Watch, count int) (values []string, cursor string) {
	t.Helper()
	err := node.Watch(t.Context(), watch, func(e api.Event) error {
		cursor = e.Cursor
		if e.Type == api.EventWrite {
			values = append(values, string(e.Value))
		}
		if len(values) == count {
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) {
		t.Fatal(err)
	}
	return values, cursor
}

func TestAWatchResumesAnywhereAcrossRestarts(t *testing.T) {
	dir := found(t, 1)[0]
	node, stop := start(t, dir, nil)
	add(t, node, "s", "before")
	_, cursor := take(t, node, api.Watch{}, 0)
	add(t, node, "s", "a", "before", "b", "c") // what changes nothing is no event
	add(t, node, "other", "x")
	add(t, node, "s", "d")
	var seen []string
	for range 4 {
		stop()
		node, stop = start(t, dir, nil)
		var values []string
		values, cursor = take(t, node, api.Watch{From: cursor, Object: "set", Prefix: "s"}, 1)
		seen = append(seen, values...)
	}
	if fmt.Sprint(seen) != "[a b c d]" {
		t.Errorf("saw %v", seen)
	}
}

func TestAWatcherThatReadsNothingHoldsNobodyUpAndMissesNothing(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	var written []string
	for i := range 200 {
		written = append(written, fmt.Sprintf("%0100000d", i)) // more than the sockets can buffer
	}
	var seen []string
	err := node.Watch(t.Context(), api.Watch{}, func(e api.Event) error {
		if e.Type == api.EventReady {
			for batch := range slices.Chunk(written, 20) {
				add(t, node, "s", batch...)
			}
			return nil
		}
		seen = append(seen, string(e.Value))
		if len(seen) == len(written) {
			return errEnough
		}
		return nil
	})
	if !errors.Is(err, errEnough) || !slices.Equal(seen, written) {
		t.Errorf("saw %d events, and then: %v", len(seen), err)
	}
}

func TestASnapshotsCursorLeadsOnFromIt(t *testing.T) {
	node, _ := start(t, found(t, 1)[0], nil)
	add(t, node, "s", "in the snapshot")
	snapshot := must(node.Snapshot(t.Context(), api.Query{}))
	add(t, node, "s", "after it")
	if values, _ := take(t, node, api.Watch{From: snapshot.Cursor}, 1); values[0] != "after it" {
		t.Errorf("saw %v", values)
	}
}
