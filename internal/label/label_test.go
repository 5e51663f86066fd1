package label

import (
	"strings"
	"testing"

	"github.com/rala-project/rala/protocol"
)

func TestANameStaysTextBesideItsID(t *testing.T) {
	for name, want := range map[string]string{
		"":                         `ab000000`,
		"r1":                       `ab000000 (r1)`,
		"Zoë & 株式会社":               `ab000000 (Zoë & 株式会社)`,
		"a\x1b[2J\n":               `ab000000 ("a\x1b[2J\n")`,
		"a\u202eb\u200b\u2028":     `ab000000 ("a\u202eb\u200b\u2028")`,
		"a), 12345678 (b":          `ab000000 ("a), 12345678 (b")`,
		`"r1"`:                     `ab000000 ("\"r1\"")`,
		"r1 ":                      `ab000000 ("r1 ")`,
		"a\xff":                    `ab000000 ("a\xff")`,
		strings.Repeat("x", 40):    `ab000000 (` + strings.Repeat("x", 40) + `)`,
		strings.Repeat("x", 128):   `ab000000 (` + strings.Repeat("x", 40) + `…)`,
		strings.Repeat("株", 42):    `ab000000 (` + strings.Repeat("株", 20) + `…)`,
		strings.Repeat("\x01", 99): `ab000000 ("` + strings.Repeat(`\x01`, 10) + `"…)`,
	} {
		if got := Replica(protocol.ReplicaID{0xab}, name); got != want {
			t.Errorf("%q is shown as %s, and not %s", name, got, want)
		}
	}
}
