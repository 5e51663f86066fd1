package node

import (
	"slices"
	"testing"

	"github.com/rala-project/rala/protocol"
)

func TestAProofIsFoundByTheAccusedsNameAndNoNameHidesOne(t *testing.T) {
	first, second, third, honest := protocol.ReplicaID{0xaa}, protocol.ReplicaID{0xbb}, protocol.ReplicaID{0xcc}, protocol.ReplicaID{0xdd}
	names := map[protocol.ReplicaID]string{first: "b", second: first.String(), third: protocol.Short(second), honest: "a"}
	for word, want := range map[string][]protocol.ReplicaID{
		"b":                    {first},
		"a":                    nil,
		first.String():         {first},
		protocol.Short(second): {second, third},
		"CC000000":             {third},
	} {
		var found []protocol.ReplicaID
		for _, accused := range []protocol.ReplicaID{first, second, third} {
			if proofMatcher(word, names)(&protocol.Proof{Accused: accused}) {
				found = append(found, accused)
			}
		}
		if !slices.Equal(found, want) {
			t.Errorf("%q finds the proofs against %v, and not %v", word, found, want)
		}
	}
}
