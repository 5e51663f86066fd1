package virtual

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

var oneCaller = Scenario{Members: 3, Idle: 2, Rate: 1, Duration: 30 * time.Second}

func TestAtRestAnAddOrAGetTakesOneRoundTripAndAPutTwo(t *testing.T) {
	latencies, err := oneCaller.Run(t.Context(), t.TempDir(), 1)
	if err != nil {
		t.Fatal(err)
	}
	for operation, want := range map[Operation]time.Duration{Add: RoundTrip, Get: RoundTrip, Put: 2 * RoundTrip} {
		sorted := slices.Sorted(slices.Values(latencies[operation]))
		if len(sorted) == 0 || (sorted[len(sorted)/2]-want).Abs() > want/20 {
			t.Errorf("%s takes %v, and not about %s", operation, sorted, want)
		}
	}
	again, err := oneCaller.Run(t.Context(), t.TempDir(), 1)
	if err != nil || !reflect.DeepEqual(latencies, again) {
		t.Errorf("the same seed gives another result: %v", err)
	}
}

func TestARunWithoutAQuorumHasNoResult(t *testing.T) {
	_, err := Scenario{Members: 3, Dead: 2, Rate: 10, Duration: time.Second}.Run(t.Context(), t.TempDir(), 1)
	if err == nil || !strings.Contains(err.Error(), "unfinished") {
		t.Errorf("the error is %v", err)
	}
}

func TestARevocationHoldsALoneCallUpForAtMostTwoRoundTrips(t *testing.T) {
	holdUps, err := HoldUpAtRest(t.Context(), t.TempDir(), false, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, operation := range Operations {
		if holdUp := holdUps[operation]; holdUp <= RoundTrip/10 || holdUp > 2*RoundTrip {
			t.Errorf("a revocation holds %s up for %s", operation, holdUp)
		}
	}
}
