package operate

import (
	"fmt"

	"github.com/rala-project/rala/cmd/rala/internal/writers"
	"github.com/rala-project/rala/node/api"
)

// governanceRows says what this node may write, and who rules its network by which rules.
func governanceRows(s api.Status) [][]string {
	rows := [][]string{{"grant", writers.DescribeOwn(s)}}
	if s.Version == 0 { // the node is of release 1
		return rows
	}
	rows = append(rows,
		[]string{"version", fmt.Sprint(s.Version)},
		[]string{"rules", fmt.Sprintf("%s quorum, %s writers, %s readers", s.QuorumRule, s.Writers, s.Readers)},
	)
	for _, a := range s.Administrations {
		rows = append(rows, []string{"administrators", fmt.Sprintf("%d of %d must sign", a.Threshold, len(a.Administrators))})
		for _, key := range a.Administrators {
			rows = append(rows, []string{"", key.String()})
		}
	}
	if len(s.Administrations) > 1 {
		const race = "successions raced, so %d administrations are in office, and each can act alone; one further `rala admin replace` ends that"
		rows = append(rows, []string{"warning", fmt.Sprintf(race, len(s.Administrations))})
	}
	return rows
}
